# Makes a port of debfarm's machine answer on this network's loopback, over standard input and output.
# It says `shared` and ends if it can reach the first port, which shows that the two are one network.
#   forward.pl PROBE-PORT PORT
use strict;
use warnings;

use IO::Socket::INET;
use lib '/debfarm';
use Carrier;

my ($probe, $port) = @ARGV;
if (IO::Socket::INET->new(PeerAddr => "127.0.0.1:$probe", Timeout => 2)) {
    print STDERR "shared\n";
    exit 0;
}
# Another run of debfarm may be forwarding the same port.
my $listener = IO::Socket::INET->new(LocalAddr => "127.0.0.1:$port", Listen => 512, ReuseAddr => 1, ReusePort => 1)
    // die "cannot listen on port $port: $!\n";
print STDERR "listening\n";
Carrier::run([$listener]);
