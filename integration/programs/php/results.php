<?php
// results.php SERVERS: print how a set and a get end, each on a handle of its own.
require __DIR__ . '/common.php';

$writer = make_handle($argv[1]);
$writer->set('secret', 'value');
echo $writer->getResultMessage(), "\n";

$reader = make_handle($argv[1]);
echo $reader->get('secret') ?: $reader->getResultMessage(), "\n";
