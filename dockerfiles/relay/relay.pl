# Takes a build's connections and its questions for names.
#   relay.pl PORT...
use strict;
use warnings;

use lib '/build/in/relay';
use Carrier;
use Listeners;

if (open my $resolver, '>', '/etc/resolv.conf') { print {$resolver} "nameserver 127.0.0.1\n" }
my $names = Listeners::name_server();
Carrier::run([Listeners::on_ports(@ARGV)], $names, \&Listeners::answer_query);
