<?php
// handles.php SERVERS COUNT: that many handles in turn, each of which asks every server.
require __DIR__ . '/common.php';

[, $list, $count] = $argv;
$items = make_items(40);
for ($i = 0; $i < $count; $i++) {
    $handle = make_handle($list);
    if ($i === 0) {
        expect($handle->setMulti($items), true);
    }
    expect(sorted_by_key($handle->getMulti(array_keys($items))), $items);
    unset($handle);
}
echo "passed\n";
