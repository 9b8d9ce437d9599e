<?php
// A page with a handle of its own, which counts the visits of VISITOR in the cache at SERVERS.
require __DIR__ . '/common.php';

$handle = make_handle($_SERVER['SERVERS']);
$visits = (int)$handle->get($_SERVER['VISITOR']) + 1;
$read = in_array($handle->getResultCode(), [Memcached::RES_SUCCESS, Memcached::RES_NOTFOUND]);
echo $read && $handle->set($_SERVER['VISITOR'], $visits) ? $visits : $handle->getResultMessage();
