"""django_cache.py SERVERS text|binary: Django's cache API on PyLibMCCache, on empty servers."""
import sys

from common import PATIENT, expect, expect_error
from django.conf import settings
from django.core.cache import cache
from django.core.signals import request_finished


def check_items():
    cache.set("page", {"title": "Home"})
    expect(cache.get("page"), {"title": "Home"})
    expect(cache.get("page", "default", version=2), "default")
    expect(cache.add("page", "other"), False)
    expect(cache.touch("page", 600), True)
    expect(cache.delete("page"), True)
    expect(cache.get_or_set("page", lambda: "computed"), "computed")


def check_counters():
    expect_error(ValueError, cache.incr, "count")
    cache.set("count", 10, timeout=None)
    expect(cache.incr("count", 5), 15)
    expect(cache.decr("count", 3), 12)


def check_many():
    items = {f"user:{number}": number for number in range(100)}
    expect(cache.set_many(items), [])
    expect(cache.get_many([*items, "absent"]), items)
    cache.clear()
    expect(cache.get_many(items), {})


def check_lifetimes(binary):
    # Django sends the first as a Unix time, and the second as -1, which only text can say.
    cache.set("long", "kept", timeout=60 * 24 * 60 * 60)
    expect(cache.get("long"), "kept")
    if not binary:
        cache.set("long", "gone", timeout=0)
        expect(cache.get("long"), None)


def main(servers, protocol):
    binary = protocol == "binary"
    settings.configure(CACHES={"default": {
        "BACKEND": "django.core.cache.backends.memcached.PyLibMCCache",
        "LOCATION": servers.split(","),
        "OPTIONS": {"binary": binary, "behaviors": PATIENT},
    }})
    for check in [check_items, check_counters, check_many, lambda: check_lifetimes(binary)]:
        check()
        request_finished.send(sender=None)
    print("passed")


main(*sys.argv[1:])
