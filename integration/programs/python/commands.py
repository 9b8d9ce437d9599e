"""commands.py SERVERS text|binary: each kind of command through pylibmc, on empty servers."""
import os
import sys

import pylibmc
from common import PATIENT, expect, expect_error


def check_values(client):
    for value in ["text", "", b"\0\r\nEND\r\n", 42, True, {"a": [1, 2]}, os.urandom(300_000)]:
        expect(client.set("value", value), True)
        expect(client.get("value"), value)
    expect(client.get("absent"), None)
    expect_error(pylibmc.TooBig, client.set, "value", os.urandom(2 << 20))


def check_conditions(client):
    expect(client.add("word", "a"), True)
    expect(client.add("word", "b"), False)
    expect(client.replace("word", "c"), True)
    expect(client.append("word", ">"), True)
    expect(client.prepend("word", "<"), True)
    expect(client.touch("word", 600), True)
    expect(client.get("word"), "<c>")
    expect(client.delete("word"), True)
    expect(client.delete("word"), False)


def check_counters(client):
    expect_error(pylibmc.NotFound, client.incr, "count")
    expect(client.set("count", 10), True)
    expect(client.incr("count", 5), 15)
    expect(client.decr("count", 20), 0)


def check_cas(client):
    expect(client.set("guarded", "first"), True)
    _, token = client.gets("guarded")
    expect(client.cas("guarded", "second", token), True)
    expect(client.cas("guarded", "third", token), False)
    expect(client.get("guarded"), "second")


def check_many(client):
    items = {f"user:{number}": number for number in range(300)}
    expect(client.set_multi(items, key_prefix="app:"), [])
    expect(client.get_multi([*items, "absent"], key_prefix="app:"), items)
    expect(sum(int(stats["curr_items"]) for _, stats in client.get_stats()), len(items))
    expect(client.add_multi({"app:user:1": 0, "new": 0}), ["app:user:1"])
    expect(client.flush_all(), True)
    expect(client.get_multi(list(items), key_prefix="app:"), {})


def main(servers, protocol):
    behaviors = {**PATIENT, "cas": True}
    client = pylibmc.Client(servers.split(","), binary=protocol == "binary", behaviors=behaviors)
    for check in [check_many, check_values, check_conditions, check_counters, check_cas]:
        check(client)
    print("passed")


main(*sys.argv[1:])
