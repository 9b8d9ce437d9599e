<?php
// Times one task through PHP's memcached extension. worker.h describes the dialogue.
declare(strict_types=1);

function fail(string $problem): never
{
    fwrite(STDERR, "worker.php: $problem\n");
    exit(1);
}

function key_of(int $serial): string
{
    return sprintf('bench:php:%014d', $serial);
}

/** What the command line asks for. */
final class Plan
{
    /** @var list<array{string, int}> */
    private readonly array $servers;
    /** @var array<int, bool> */
    private readonly array $options;

    public function __construct(
        string $setting,
        public readonly int $batchSize,
        public readonly int $batchCount,
        public readonly int $valueLength,
        public readonly string $serverList,
    ) {
        $servers = [];
        foreach (explode(',', $serverList) as $address) {
            [$host, $port] = explode(':', $address);
            $servers[] = [$host, (int) $port];
        }
        $this->servers = $servers;
        $this->options = match ($setting) {
            'default' => [],
            'ketama' => [Memcached::OPT_LIBKETAMA_COMPATIBLE => true],
            'binary' => [Memcached::OPT_BINARY_PROTOCOL => true],
            'uncompressed' => [Memcached::OPT_COMPRESSION => false],
            'noreply' => [Memcached::OPT_NOREPLY => true],
            'buffered' => [Memcached::OPT_BUFFER_WRITES => true],
        };
    }

    public function newHandle(): Memcached
    {
        $handle = new Memcached();
        foreach ($this->options as $option => $value) {
            $handle->setOption($option, $value) || fail("option $option is refused");
        }
        foreach ($this->servers as [$host, $port]) {
            $handle->addServer($host, $port) || fail("server $host:$port is refused");
        }
        return $handle;
    }
}

/** Steps go round the batches. Only step() is timed. */
abstract class Task
{
    protected ?Memcached $handle;
    /** @var list<list<string>> */
    protected array $keys = [];
    /** @var list<array<string, string>> */
    protected array $items = [];

    public function __construct(protected readonly Plan $plan)
    {
        $this->handle = $plan->newHandle();
        for ($serial = 0; $serial < $plan->batchCount * $plan->batchSize; $serial++) {
            $batch = intdiv($serial, $plan->batchSize);
            $key = $this->keys[$batch][] = key_of($serial);
            $this->items[$batch][$key] = str_pad($key, $plan->valueLength, 'abcdefghijklm');
        }
        $this->setUp();
    }

    protected function setUp(): void
    {
    }

    public function prepare(int $first, int $steps): void
    {
    }

    abstract public function step(int $batch): void;

    public function check(int $first, int $steps): void
    {
    }

    protected function fail(string $call): never
    {
        fail("wrong result of $call: {$this->handle->getResultMessage()}");
    }
}

class GetMulti extends Task
{
    protected function setUp(): void
    {
        foreach ($this->items as $items) {
            $this->handle->setMulti($items) || $this->fail('setMulti');
        }
    }

    public function step(int $batch): void
    {
        // Not ===, which minds the order. No value looks like a number, so every byte counts.
        $this->handle->getMulti($this->keys[$batch]) == $this->items[$batch]
            || $this->fail('getMulti');
    }
}

final class Get extends GetMulti
{
    public function step(int $batch): void
    {
        $key = $this->keys[$batch][0];
        $this->handle->get($key) === $this->items[$batch][$key] || $this->fail('get');
    }
}

final class Request extends GetMulti
{
    protected function setUp(): void
    {
        parent::setUp();
        // No handle outlives a request, so none may keep a ring or a connection alive here.
        $this->handle = null;
    }

    public function step(int $batch): void
    {
        $key = $this->keys[$batch][0];
        $handle = $this->plan->newHandle();
        $handle->get($key) === $this->items[$batch][$key]
            || fail("wrong result of get: {$handle->getResultMessage()}");
    }
}

/** Many sessions, as one is cheaper if its lock and its data are on the same server. */
final class Session extends Task
{
    /** @var list<string> */
    private array $ids;
    /** @var list<int> */
    private array $visits;

    protected function setUp(): void
    {
        $this->handle = null;
        ini_set('session.save_handler', 'memcached');
        ini_set('session.save_path', $this->plan->serverList);
        ini_set('session.use_cookies', '0');
        ini_set('session.cache_limiter', '');
        $this->ids = array_map(fn (): string => session_create_id(), $this->keys);
        $this->visits = array_fill(0, $this->plan->batchCount, 0);
    }

    public function step(int $batch): void
    {
        session_id($this->ids[$batch]);
        session_start() || fail('the session does not start');
        ($_SESSION['visits'] ?? 0) === $this->visits[$batch] || fail('a session has lost a write');
        $_SESSION = ['visits' => ++$this->visits[$batch]] + $this->items[$batch];
        session_write_close() || fail('the session is not written');
    }
}

final class Miss extends Task
{
    protected function setUp(): void
    {
        $this->handle->deleteMulti(array_merge(...$this->keys));
    }

    public function step(int $batch): void
    {
        $this->handle->get($this->keys[$batch][0]);
        $this->handle->getResultCode() === Memcached::RES_NOTFOUND || $this->fail('get');
    }
}

/** A set that did nothing would pass unseen among keys that are there already, so they go first. */
class SetMulti extends Task
{
    private Memcached $witness;

    protected function setUp(): void
    {
        $this->witness = (new Plan('default', 0, 0, 0, $this->plan->serverList))->newHandle();
    }

    /** @return array<string, string> */
    private function itemsOfTurn(int $first, int $steps): array
    {
        $items = [];
        for ($i = 0; $i < min($steps, $this->plan->batchCount); $i++) {
            $items += $this->items[($first + $i) % $this->plan->batchCount];
        }
        return $items;
    }

    public function prepare(int $first, int $steps): void
    {
        $this->witness->deleteMulti(array_keys($this->itemsOfTurn($first, $steps)));
    }

    public function step(int $batch): void
    {
        $this->handle->setMulti($this->items[$batch]) || $this->fail('setMulti');
    }

    public function check(int $first, int $steps): void
    {
        $items = $this->itemsOfTurn($first, $steps);
        $this->witness->getMulti(array_keys($items)) == $items || fail('a set has not stored');
    }
}

final class Set extends SetMulti
{
    public function step(int $batch): void
    {
        $key = $this->keys[$batch][0];
        $this->handle->set($key, $this->items[$batch][$key]) || $this->fail('set');
    }
}

/** Sets that wait for no reply, and then a get from each server, which leaves no work undone. */
final class SetAndSettle extends SetMulti
{
    /** @var list<list<string>> */
    private array $lastKeys = [];

    protected function setUp(): void
    {
        parent::setUp();
        foreach ($this->keys as $keys) {
            $byPort = [];
            foreach ($keys as $key) {
                $byPort[$this->handle->getServerByKey($key)['port']] = $key;
            }
            $this->lastKeys[] = array_values($byPort);
        }
    }

    public function step(int $batch): void
    {
        foreach ($this->items[$batch] as $key => $value) {
            $this->handle->set($key, $value) || $this->fail('set');
        }
        $keys = $this->lastKeys[$batch];
        count($this->handle->getMulti($keys) ?: []) === count($keys) || $this->fail('getMulti');
    }
}

/** A key can be deleted only once, so each step of a turn has its own. */
final class Delete extends Task
{
    /** @var list<string> */
    private array $doomed = [];
    private int $next = 0;

    public function prepare(int $first, int $steps): void
    {
        $this->doomed = array_map(key_of(...), range(1, $steps));
        $this->next = 0;
        $this->handle->setMulti(array_fill_keys($this->doomed, 'x')) || $this->fail('setMulti');
    }

    public function step(int $batch): void
    {
        $this->handle->delete($this->doomed[$this->next++]) || $this->fail('delete');
    }

    public function check(int $first, int $steps): void
    {
        $this->handle->getMulti($this->doomed) === [] || fail('a delete has left its key');
    }
}

final class Increment extends Task
{
    /** @var list<int> */
    private array $counts;

    protected function setUp(): void
    {
        $this->counts = array_fill(0, $this->plan->batchCount, 0);
        foreach ($this->keys as $batch => [$key]) {
            // The other side's worker counts too.
            $this->keys[$batch][0] = substr_replace($key, sprintf('%09d', getmypid()), 0, 9);
            $this->handle->set($this->keys[$batch][0], 0) || $this->fail('set');
        }
    }

    public function step(int $batch): void
    {
        $this->handle->increment($this->keys[$batch][0]) === ++$this->counts[$batch]
            || $this->fail('increment');
    }
}

function new_task(string $name, Plan $plan): Task
{
    return match ($name) {
        'request' => new Request($plan),
        'session' => new Session($plan),
        'get' => new Get($plan),
        'miss' => new Miss($plan),
        'set' => new Set($plan),
        'delete' => new Delete($plan),
        'increment' => new Increment($plan),
        'get_multi' => new GetMulti($plan),
        'set_multi' => new SetMulti($plan),
        'set_and_settle' => new SetAndSettle($plan),
    };
}

function loaded_libraries(): string
{
    preg_match_all('~/.*/libmemcached\.so.*~', file_get_contents('/proc/self/maps'), $paths);
    return implode(' and ', array_unique($paths[0]));
}

function cpu_ns(): int
{
    $usage = getrusage();
    return ($usage['ru_utime.tv_sec'] + $usage['ru_stime.tv_sec']) * 1_000_000_000
        + ($usage['ru_utime.tv_usec'] + $usage['ru_stime.tv_usec']) * 1_000;
}

function take_turn(Task $task, int $batchCount, int $first, int $steps): string
{
    $task->prepare($first, $steps);
    $cpuStart = cpu_ns();
    $wallStart = hrtime(true);
    for ($i = $first; $i < $first + $steps; $i++) {
        $task->step($i % $batchCount);
    }
    $wall = hrtime(true) - $wallStart;
    $cpu = cpu_ns() - $cpuStart;
    $task->check($first, $steps);
    return "$cpu $wall";
}

/** @param list<string> $arguments */
function main(array $arguments): void
{
    set_error_handler(fn (int $level, string $message): bool => fail($message));
    extension_loaded('memcached') || fail('PHP has no memcached extension');
    [, $name, $setting, $size, $count, $length, $servers] = $arguments;
    fwrite(STDOUT, loaded_libraries() . "\n");
    $plan = new Plan($setting, (int) $size, (int) $count, (int) $length, $servers);
    $task = new_task($name, $plan);
    for ($done = 0; ($line = fgets(STDIN)) !== false; $done += (int) $line) {
        fwrite(STDOUT, take_turn($task, $plan->batchCount, $done, (int) $line) . "\n");
    }
}

main($argv);
