# shellcheck shell=bash
# The commands whose output and exit status must not change. Each is run by TOOL, and those that
# need servers by a pool that starts empty. Add only what the oldest release can do.

readonly DIALECTS=(libmemcached libmemcached-consistent libmemcached-consistent-md5
    libmemcached-modula libketama spymemcached spymemcached-weighted twemproxy twemproxy-fnv1a64
    dalli stable)

# show ARG...: FILTER, if set, is a command that takes out what differs from run to run.
show() {
    local status=0
    echo "\$ ringmc $*"
    tool "$@" >output 2>/dev/null || status=$?
    "${FILTER:-cat}" <output
    echo "[exit $status]"
}

# both ARG...: as fields and as JSON.
both() {
    show "$@"
    show --json "$@"
}

no_numbers() {
    sed -E 's/[0-9]+(\.[0-9]+)?/N/g'
}

# A write with replicas names the server that answered first.
no_servers() {
    sed -E 's/"server": "[^"]+"/"server": SERVER/'
}

# Unix times, and an inspected item's last two numbers. Items are listed in any order.
no_times() {
    sed -E 's/\b[0-9]{10}\b/TIME/g; s/\t[0-9]+\t[0-9]+\t(fresh|stale)$/\tTTL\tIDLE\t\1/
            s/\t[0-9]+\t(fresh|stale)$/\tIDLE\t\1/; s/("(ttl|idle)\w*": ?)[0-9]+/\1N/g; s/,$//' | sort
}

offline_commands() {
    local dialect list=127.0.0.1:1,127.0.0.2:2:3,127.0.0.3:11211 more=127.0.0.4:4
    for dialect in "${DIALECTS[@]}"; do
        seq -f 'key:%g' 200 | show route --servers "$list" --dialect "$dialect"
        both ring --servers "$list" --dialect "$dialect"
        both plan --servers "$list" --to "$list,$more" --dialect "$dialect"
    done
    both servers --servers 'cache1,[::1]:11212:5,cache2:11211:2 beta,/run/cache.sock'
    tr , '\n' <<<"$list" >list.txt
    both servers --servers-file list.txt
    both route --servers "$list" --replicas 2 a b $'tab\t' 'é'
    both route --servers "$list" --hash-tag '{}' --namespace app: 'cart:{42}' 'user:{42}'
    both route --servers "$list" --binary-keys 'a b'
    both plan --servers "$list,$more" --to-file list.txt --dialect stable --points 7
    show ring --servers "$list" --svg -
    FILTER=no_numbers show --version
}

bad_commands() {
    show
    both frobnicate
    both get
    both get --frobnicate a
    both get 'a b'
    both get "$(printf '%0251d' 0)"
    both set a b c
    both set a b --ttl soon
    both set a b --flags 4294967296
    both append a b --ttl 5
    both cas a b
    both incr a -1
    both flush
    both plan
    both servers --servers 'cache1:99999'
    both servers --servers cache1,cache1
    both servers --servers-file absent.txt
    both route a --dialect unknown
    both route a --replicas 0
    both get a --timeout never
    both get a --tls-ca absent.pem
}

# item_commands FLAG...
item_commands() {
    local verb
    show "$@" flush --yes
    for verb in replace append prepend add add set replace append prepend; do
        show "$@" "$verb" word "<$verb>"
    done
    printf 'two\nlines\t\0\xff"\\ é' | show "$@" set bytes --flags 4294967295
    show "$@" set empty ''
    show "$@" set count 99 --ttl 86400
    for verb in get gets; do
        show "$@" "$verb" bytes
        show "$@" "$verb" absent
        show "$@" "$verb" word absent bytes empty count
    done
    show "$@" gat 86400 word absent
    show "$@" gats --ttl 86400 word
    show "$@" cas word lost --cas 999999
    show "$@" cas absent lost --cas 1
    show "$@" cas word won --cas "$(tool gets word | cut -f 4)"
    for verb in incr decr; do
        show "$@" "$verb" count
        show "$@" "$verb" count 18446744073709551615
        show "$@" "$verb" word
        show "$@" "$verb" absent
    done
    show "$@" touch count 86400
    show "$@" touch absent 1
    show "$@" set gone soon --expiry 1
    show "$@" invalidate word absent
    FILTER=no_times show "$@" inspect word count absent
    show "$@" set member value --group word
    show "$@" get member --group word
    show "$@" --binary-keys set 'a b' value
    show "$@" --binary-keys get 'a b' gone
    head -c 1100000 /dev/zero | show "$@" set huge
    show "$@" set word 'too long' --max-value 4
    show "$@" delete word absent count
    show "$@" shell <<'EOF'
set a 1
add a 2
incr a 41
mget a absent bytes
gets a
append a x
decr a
cas a 3 999999
gat 86400 a
touch a 0
invalidate a
delete a
get a
get
frobnicate
quit
EOF
}

pool_commands() {
    local two=${RINGMC_SERVERS%,*}
    both flush --yes
    both detect
    seq -f 'set key:%g value' 300 | show shell --servers "$two"
    FILTER=no_times both keys
    FILTER=no_times both keys --namespace key:1
    both detect --servers "$two"
    both get key:{1..20}
    both get key:{1..20} --previous "$two"
    both migrate --servers "$two" --to "$RINGMC_SERVERS" --dry-run
    show migrate --servers "$two" --to "$RINGMC_SERVERS"
    show migrate --servers "$two" --to "$RINGMC_SERVERS" --delete-old --json
    FILTER=no_servers both set copied value --replicas 2
    FILTER=no_times show keys
    both version
    FILTER=no_numbers both ping
    FILTER=no_numbers both stats
    FILTER=no_numbers show stats --prometheus
    FILTER=no_numbers show stats settings
    both stats unknown
    FILTER=no_numbers both top --count 1 --interval 100ms
}

# Nothing listens on the socket "dead".
failing_commands() {
    local some="$RINGMC_SERVERS,$WORK/dead:1 dead" failover
    for failover in minimal recompute off; do
        both get key:{1..20} --servers "$some" --failover "$failover"
        both delete absent:{1..20} --servers "$some" --failover "$failover"
    done
    FILTER=no_numbers both ping --servers "$some"
    both version --servers "$some"
    FILTER=no_times both keys --servers "$some" --namespace key:29
    both get a --servers "$WORK/dead"
    both set a b --servers "$WORK/dead"
    both incr a --servers "$WORK/dead"
    both flush --yes --servers "$WORK/dead"
    both inspect key:1 --protocol binary
}

live_commands() {
    item_commands
    item_commands --json
    item_commands --protocol binary
    pool_commands
    failing_commands
}
