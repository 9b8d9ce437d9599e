/* Writing any bytes so that they stay text: in a field, on a terminal and in JSON. */
#ifndef TOOL_ESCAPE_H
#define TOOL_ESCAPE_H

#include "tool.h"

#include <stdio.h>

/* Control characters and bytes that are not UTF-8 become \t, \n, \r or \xNN. */
enum escape_style {
    ESCAPE_FIELD,    /* a backslash is doubled too, so that the bytes can be restored */
    ESCAPE_MESSAGE,  /* a backslash stays */
    ESCAPE_DOCUMENT, /* so do tabs and line feeds */
    ESCAPE_ECHO      /* all stays but ASCII controls: the user's own text, going to a pipe */
};

/* If it is not, a terminal may take the bytes of a UTF-8 character for control codes. */
bool locale_is_utf8(void);

void escape_write(FILE *out, struct bytes bytes, enum escape_style style, bool ascii_only);

/* What escape_write() would write, as a string that the caller frees. */
char *escape_copy(struct bytes bytes, enum escape_style style, bool ascii_only);

/* A quoted string, all ASCII. False if it is not exact: bytes that are not UTF-8 become U+FFFD. */
bool escape_json(FILE *out, struct bytes bytes);

void escape_base64(FILE *out, struct bytes bytes);

#endif
