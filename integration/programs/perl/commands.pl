# commands.pl SERVERS text|binary: each kind of command through Memcached::libmemcached.
use strict;
use warnings;
use Carp qw(confess);
use Memcached::libmemcached qw(MEMCACHED_BEHAVIOR_BINARY_PROTOCOL MEMCACHED_BEHAVIOR_TCP_NODELAY);

my ($list, $protocol) = @ARGV;

sub expect {
    my ($actual, $expected) = @_;
    $actual //= 'undef';
    confess "'$actual' is not '$expected'" if $actual ne $expected;
}

sub spell {
    my ($items) = @_;
    return join ',', map { "$_=$items->{$_}" } sort keys %$items;
}

sub make_handle {
    my $handle = Memcached::libmemcached->new;
    $handle->memcached_behavior_set(MEMCACHED_BEHAVIOR_BINARY_PROTOCOL, $protocol eq 'binary' ? 1 : 0);
    $handle->memcached_behavior_set(MEMCACHED_BEHAVIOR_TCP_NODELAY, 1);
    $handle->memcached_server_add(split /:/) for split /,/, $list;
    return $handle;
}

sub check_many {
    my ($handle) = @_;
    my %items = map { ("user:$_" => "value $_") } 1 .. 100;
    expect($handle->memcached_set($_, $items{$_}), 1) for keys %items;
    expect(spell($handle->get_multi(keys %items, 'absent')), spell(\%items));

    my %fetched;
    expect($handle->memcached_mget([keys %items]), 1);
    while (defined(my $value = $handle->memcached_fetch(my $key))) {
        $fetched{$key} = $value;
    }
    expect(spell(\%fetched), spell(\%items));

    my (%owned, %held);
    $owned{$handle->get_server_for_key($_)}++ for keys %items;
    $handle->walk_stats('', sub { $held{$_[2]} = $_[1] if $_[0] eq 'curr_items'; return });
    expect(spell(\%held), spell(\%owned));
}

sub check_items {
    my ($handle) = @_;
    expect($handle->memcached_add('word', 'a', 600, 7), 1);
    expect($handle->memcached_append('word', '>'), 1);
    expect($handle->memcached_prepend('word', '<'), 1);
    expect($handle->memcached_get('word', my $flags, my $result), '<a>');
    expect($flags, 7);
    expect($handle->memcached_delete('word'), 1);
    expect($handle->memcached_get('word'), 'undef');
    expect($handle->errstr, 'NOT FOUND');
}

sub check_counters {
    my ($handle) = @_;
    my $count = 0;
    expect($handle->memcached_set('count', 10), 1);
    expect($handle->memcached_increment('count', 5, $count), 1);
    expect($count, 15);
    expect($handle->memcached_decrement('count', 3, $count), 1);
    expect($count, 12);
}

sub check_groups {
    my ($handle) = @_;
    expect($handle->memcached_set_by_key('group', $_, "$_!"), 1) for qw(a b c d);
    expect($handle->memcached_get_by_key('group', $_), "$_!") for qw(a b c d);
}

my $handle = make_handle();
$_->($handle) for \&check_many, \&check_items, \&check_counters, \&check_groups;
expect($handle->memcached_verbosity(0), 1) if $protocol eq 'text';
expect($handle->memcached_flush(0), 1);
expect($handle->memcached_get('count'), 'undef');
print "passed\n";
