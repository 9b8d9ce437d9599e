"""fill_with_pylibmc.py SERVERS BEHAVIORS_JSON plain|pooled: store 600 keys as an application would."""
import json
import sys

import pylibmc

servers, behaviors, how = sys.argv[1:]
client = pylibmc.Client(servers.split(","), behaviors=json.loads(behaviors))
items = {f"user:{number}:name": b"v" for number in range(600)}
if how == "pooled":
    with pylibmc.ClientPool(client, 1).reserve() as clone:
        failed = clone.set_multi(items)
else:
    failed = client.set_multi(items)
sys.exit(f"not stored: {failed}" if failed else 0)
