# The sockets on which a build's requests arrive: a name server that gives one address for every name,
# and that address's ports.
package Listeners;

use strict;
use warnings;

use IO::Socket::INET;

# Not 127.0.0.1, where the build's own tests may want the same ports.
our $ADDRESS = '127.0.0.77';

sub name_server {
    return IO::Socket::INET->new(LocalAddr => '127.0.0.1', LocalPort => 53, Proto => 'udp')
        // die "debfarm: error: the relay cannot listen on port 53: $!\n";
}

# Port 80 comes last, as the build starts once it answers.
sub on_ports {
    return map {
        IO::Socket::INET->new(LocalAddr => $ADDRESS, LocalPort => $_, Listen => 512)
            // die "debfarm: error: the relay cannot listen on port $_: $!\n"
    } (grep { $_ != 80 } @_), 80;
}

sub answer_query {
    my ($socket) = @_;
    my $peer = $socket->recv(my $query, 1500) or return;
    my ($id, $question, $type) = $query =~ /\A(..).{10}([^\0]*\0(..)..)/s or return;
    my $record = $type eq "\0\1" ? pack('n3 N n a4', 0xc00c, 1, 1, 60, 4, inet_aton($ADDRESS)) : '';
    send $socket, $id . pack('n5', 0x8580, 1, $record ? 1 : 0, 0, 0) . $question . $record, 0, $peer;
}

sub await_relay {
    for (1 .. 6000) {
        return if IO::Socket::INET->new("$ADDRESS:80");
        select undef, undef, undef, 0.01;
    }
    die "debfarm: error: the relay for `network: record` did not start\n";
}

1;
