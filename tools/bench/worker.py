"""Times one task through pylibmc. worker.h describes the dialogue."""

import re
import sys
import time
from typing import NoReturn

import pylibmc

Items = dict[str, bytes]


def fail(problem: str) -> NoReturn:
    sys.exit(f"worker.py: {problem}")


def new_client(setting: str, servers: str) -> pylibmc.Client:
    behaviors = {"default": {}, "binary": {}, "ketama": {"ketama_weighted": True}}[setting]
    return pylibmc.Client(servers.split(","), binary=setting == "binary", behaviors=behaviors)


def new_batch(first: int, size: int, value_length: int) -> Items:
    keys = (f"bench:python:{serial:011}" for serial in range(first, first + size))
    return {key: key.encode().ljust(value_length, b"v") for key in keys}


class Task:
    """Steps go round the batches. Only step() is timed."""

    def __init__(self, client: pylibmc.Client, batches: list[Items]) -> None:
        self.client = client
        self.items = batches
        self.keys = [list(items) for items in batches]
        for items in batches:
            if client.set_multi(items):
                fail("wrong result of set_multi")

    def prepare(self, batches: list[int]) -> None:
        pass

    def step(self, batch: int) -> None:
        raise NotImplementedError

    def check(self, batches: list[int]) -> None:
        pass


class GetMulti(Task):
    def step(self, batch: int) -> None:
        if self.client.get_multi(self.keys[batch]) != self.items[batch]:
            fail("wrong result of get_multi")


class Get(Task):
    def step(self, batch: int) -> None:
        key = self.keys[batch][0]
        if self.client.get(key) != self.items[batch][key]:
            fail("wrong result of get")


class Set(Task):
    """A set that did nothing would pass unseen among keys that are there, so they go first."""

    def prepare(self, batches: list[int]) -> None:
        for batch in set(batches):
            self.client.delete(self.keys[batch][0])

    def step(self, batch: int) -> None:
        key = self.keys[batch][0]
        if not self.client.set(key, self.items[batch][key]):
            fail("wrong result of set")

    def check(self, batches: list[int]) -> None:
        items = {key: value for batch in batches for key, value in self.items[batch].items()}
        if self.client.get_multi(list(items)) != items:
            fail("a set has not stored")


TASKS: dict[str, type[Task]] = {"get": Get, "set": Set, "get_multi": GetMulti}


def loaded_libraries() -> str:
    with open("/proc/self/maps", encoding="utf-8") as maps:
        return " and ".join(set(re.findall(r"/.*/libmemcached\.so.*", maps.read())))


def take_turn(task: Task, first: int, steps: int) -> str:
    batches = [i % len(task.items) for i in range(first, first + steps)]
    task.prepare(batches)
    cpu_start = time.process_time_ns()
    wall_start = time.monotonic_ns()
    for batch in batches:
        task.step(batch)
    wall = time.monotonic_ns() - wall_start
    cpu = time.process_time_ns() - cpu_start
    task.check(batches)
    return f"{cpu} {wall}"


def main() -> None:
    name, setting, *numbers, servers = sys.argv[1:]
    size, count, value_length = map(int, numbers)
    print(loaded_libraries(), flush=True)
    batches = [new_batch(batch * size, size, value_length) for batch in range(count)]
    task = TASKS[name](new_client(setting, servers), batches)
    done = 0
    for steps in map(int, sys.stdin):
        print(take_turn(task, done, steps), flush=True)
        done += steps


if __name__ == "__main__":
    main()
