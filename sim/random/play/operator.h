/* The thread that makes a client, changes its list, watches it settle, and frees it. */
#ifndef SIM_RANDOM_OPERATOR_H
#define SIM_RANDOM_OPERATOR_H

/* The body of a fiber, for the client's last struct caller. */
void operator_work(void *data);

#endif
