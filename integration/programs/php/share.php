<?php
// share.php SERVERS PLACEMENT write|read: store items, or find those that another run stored.
require __DIR__ . '/common.php';

const PLACEMENTS = [
    'modulo' => [],
    'ketama' => [Memcached::OPT_DISTRIBUTION => Memcached::DISTRIBUTION_CONSISTENT],
    'weighted' => [Memcached::OPT_LIBKETAMA_COMPATIBLE => true],
    'prefixed' => [Memcached::OPT_HASH => Memcached::HASH_CRC, Memcached::OPT_PREFIX_KEY => 'app:'],
];

[, $list, $placement, $role] = $argv;
$handle = make_handle($list, PLACEMENTS[$placement]);
$items = make_items(300);
if ($role === 'write') {
    expect($handle->setMulti($items), true);
} else {
    expect(sorted_by_key($handle->getMulti(array_keys($items))), $items);
}
echo "passed\n";
