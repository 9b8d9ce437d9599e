<?php
// fork.php SERVERS: a parent and its children use one connected handle, all at once.
require __DIR__ . '/common.php';

function work(Memcached $handle, string $name): void
{
    for ($i = 0; $i < 100; $i++) {
        expect($handle->set("$name:$i", "$i of $name"), true);
        expect($handle->get("$name:$i"), "$i of $name");
    }
}

$handle = make_handle($argv[1]);
work($handle, 'before');
$children = [];
foreach (['first', 'second', 'third'] as $name) {
    $child = pcntl_fork();
    if ($child === 0) {
        work($handle, $name);
        work(make_handle($argv[1]), "$name-anew");
        exit(0);
    }
    $children[$name] = $child;
}
work($handle, 'meanwhile');
foreach ($children as $name => $child) {
    expect(pcntl_waitpid($child, $status), $child);
    expect($status, 0);
    expect($handle->get("$name:99"), "99 of $name");
}
echo "passed\n";
