<?php
// What the scripts share.

// PHP binds an extension's libraries past LD_PRELOAD, so the scripts are patient by their settings.
const PATIENT = [Memcached::OPT_CONNECT_TIMEOUT => 60000, Memcached::OPT_POLL_TIMEOUT => 60000];

function expect(mixed $actual, mixed $expected): void
{
    if ($actual !== $expected) {
        throw new Exception(var_export($actual, true) . ' is not ' . var_export($expected, true));
    }
}

// That the handle's last call returned false with this code.
function expect_failure(Memcached $handle, mixed $result, int $code): void
{
    expect([$result, $handle->getResultCode()], [false, $code]);
}

function sorted_by_key(array $items): array
{
    ksort($items);
    return $items;
}

// $list has "HOST:PORT[:WEIGHT]" with commas between.
function make_handle(string $list, array $options = []): Memcached
{
    $handle = new Memcached();
    expect($handle->setOptions($options + PATIENT), true);
    foreach (explode(',', $list) as $server) {
        [$host, $port, $weight] = explode(':', "$server:0");
        expect($handle->addServer($host, (int)$port, (int)$weight), true);
    }
    return $handle;
}

function make_items(int $count): array
{
    $items = [];
    for ($i = 0; $i < $count; $i++) {
        $items["user:$i:name"] = "value $i";
    }
    return sorted_by_key($items);
}
