"""threads.py SERVERS own|ClientPool|ThreadMappedPool: threads that use the cache all at once."""
import contextlib
import sys
from concurrent.futures import ThreadPoolExecutor

import pylibmc
from common import PATIENT, expect

THREADS = 8
ROUNDS = 40


def make_client(servers):
    return pylibmc.Client(servers.split(","), behaviors={**PATIENT, "ketama": True})


def make_lender(servers, kind):
    """A function whose result lends a client for one `with` block."""
    if kind == "ClientPool":
        pool = pylibmc.ClientPool(make_client(servers), THREADS // 2)
        return lambda: pool.reserve(block=True)
    if kind == "ThreadMappedPool":
        return pylibmc.ThreadMappedPool(make_client(servers)).reserve
    return lambda: contextlib.nullcontext(make_client(servers))


def work(lend, thread):
    for turn in range(ROUNDS):
        items = {f"{thread}:{number}": f"{number} of {thread} in {turn}" for number in range(5)}
        with lend() as client:
            expect(client.set_multi(items), [])
            expect(client.get_multi(list(items)), items)
            client.incr("total")


def main(servers, kind):
    lend = make_lender(servers, kind)
    with lend() as client:
        expect(client.set("total", 0), True)
    with ThreadPoolExecutor(THREADS) as threads:
        for job in [threads.submit(work, lend, thread) for thread in range(THREADS)]:
            job.result()
    with lend() as client:
        expect(client.get("total"), THREADS * ROUNDS)
    print("passed")


main(*sys.argv[1:])
