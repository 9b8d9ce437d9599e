"""What the scripts share."""

# Python's own locks need the real clock, so the scripts are patient by their settings.
PATIENT = {"connect_timeout": 60_000, "_poll_timeout": 60_000, "tcp_nodelay": True}


def expect(actual, expected):
    if actual != expected:
        raise AssertionError(f"{actual!r:.500} is not {expected!r:.500}")


def expect_error(kind, call, *arguments):
    try:
        call(*arguments)
    except kind:
        return
    raise AssertionError(f"no {kind.__name__}")
