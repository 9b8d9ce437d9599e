<?php
// A page that counts the visits of VISITOR in a session at SERVERS.

ini_set('session.save_handler', 'memcached');
session_save_path($_SERVER['SERVERS']);
session_id($_SERVER['VISITOR']);
if (!session_start()) {
    exit('no session');
}
$_SESSION['visits'] = ($_SESSION['visits'] ?? 0) + 1;
echo $_SESSION['visits'];

// PHP-FPM answers before it would write the session by itself.
session_write_close();
