<?php
// commands.php SERVERS text|binary: each kind of command, on empty servers.
require __DIR__ . '/common.php';

function check_values(Memcached $handle): void
{
    // The longest two are sent compressed and as they are.
    $values = ['text', '', "\0\r\nEND\r\n", 42, 1.5, true, ['a' => [1, 2]], str_repeat('ab', 50000),
        random_bytes(300000)];
    foreach ($values as $value) {
        expect($handle->set('value', $value), true);
        expect($handle->get('value'), $value);
    }
    expect_failure($handle, $handle->get('absent'), Memcached::RES_NOTFOUND);
    expect_failure($handle, $handle->set('value', random_bytes(2 << 20)), Memcached::RES_E2BIG);
}

function check_conditions(Memcached $handle, bool $binary): void
{
    $handle->setOption(Memcached::OPT_COMPRESSION, false);
    expect_failure($handle, $handle->replace('word', 'a'),
        $binary ? Memcached::RES_NOTFOUND : Memcached::RES_NOTSTORED);
    expect_failure($handle, $handle->append('word', 'a'), Memcached::RES_NOTSTORED);
    expect($handle->add('word', 'a'), true);
    expect_failure($handle, $handle->add('word', 'b'),
        $binary ? Memcached::RES_DATA_EXISTS : Memcached::RES_NOTSTORED);
    expect($handle->replace('word', 'c'), true);
    expect($handle->append('word', '>'), true);
    expect($handle->prepend('word', '<'), true);
    expect($handle->touch('word', 600), true);
    expect($handle->get('word'), '<c>');
    expect($handle->delete('word'), true);
    expect_failure($handle, $handle->delete('word'), Memcached::RES_NOTFOUND);
    expect_failure($handle, $handle->touch('word', 600), Memcached::RES_NOTFOUND);
}

function check_counters(Memcached $handle, bool $binary): void
{
    expect_failure($handle, $handle->increment('count'), Memcached::RES_NOTFOUND);
    expect($handle->set('count', 10), true);
    expect($handle->increment('count', 5), 15);
    expect($handle->decrement('count', 20), 0);
    if ($binary) {
        expect($handle->increment('fresh', 5, 100, 600), 100);
        expect($handle->increment('fresh', 5, 100, 600), 105);
    }
}

function check_cas(Memcached $handle): void
{
    expect($handle->set('guarded', 'first'), true);
    $token = $handle->get('guarded', null, Memcached::GET_EXTENDED)['cas'];
    expect($handle->cas($token, 'guarded', 'second'), true);
    expect_failure($handle, $handle->cas($token, 'guarded', 'third'), Memcached::RES_DATA_EXISTS);
    expect_failure($handle, $handle->cas($token, 'absent', 'third'), Memcached::RES_NOTFOUND);
    expect($handle->get('guarded'), 'second');
}

function check_many(Memcached $handle, array $items): void
{
    $keys = array_keys($items);
    expect($handle->setMulti($items), true);
    expect(sorted_by_key($handle->getMulti([...$keys, 'absent'])), $items);
    expect($handle->getDelayed($keys), true);
    expect(sorted_by_key(array_column($handle->fetchAll(), 'value', 'key')), $items);

    // The rest of an abandoned fetch must not answer the next call.
    expect($handle->getDelayed($keys), true);
    expect(is_array($handle->fetch()), true);
    expect($handle->get($keys[7]), $items[$keys[7]]);
}

function check_groups(Memcached $handle): void
{
    $items = ['a' => 1, 'b' => 2, 'c' => 3, 'd' => 4];
    expect($handle->setMultiByKey('group', $items), true);
    expect(sorted_by_key($handle->getMultiByKey('group', array_keys($items))), $items);
    expect($handle->deleteMultiByKey('group', ['a', 'absent']),
        ['a' => true, 'absent' => Memcached::RES_NOTFOUND]);
}

// $items are all that the servers hold.
function check_servers(Memcached $handle, string $list, array $items, bool $binary): void
{
    $stats = $handle->getStats();
    expect(array_keys($stats), explode(',', $list));
    expect(array_sum(array_column($stats, 'curr_items')), count($items));
    expect($handle->getVersion(), array_map(fn($server) => $server['version'], $stats));
    if (!$binary) {
        expect(array_keys(sorted_by_key(array_flip($handle->getAllKeys()))), array_keys($items));
    }
}

[, $list, $protocol] = $argv;
$binary = $protocol === 'binary';
$handle = make_handle($list, [Memcached::OPT_BINARY_PROTOCOL => $binary, Memcached::OPT_TCP_NODELAY => true]);
$items = make_items(300);
check_many($handle, $items);
check_servers($handle, $list, $items, $binary);
check_values($handle);
check_conditions($handle, $binary);
check_counters($handle, $binary);
check_cas($handle);
check_groups($handle);
expect($handle->flush(), true);
expect($handle->getMulti(array_keys($items)), []);
echo "passed\n";
