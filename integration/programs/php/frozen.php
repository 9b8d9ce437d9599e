<?php
// frozen.php SERVER: of many handles in turn, only the first waits for a server that is silent.
require __DIR__ . '/common.php';

for ($i = 0; $i < 50; $i++) {
    $handle = make_handle($argv[1], [Memcached::OPT_POLL_TIMEOUT => 100]);
    expect_failure($handle, $handle->get('key'),
        $i === 0 ? Memcached::RES_TIMEOUT : Memcached::RES_SERVER_TEMPORARILY_DISABLED);
    unset($handle);
}
echo "passed\n";
