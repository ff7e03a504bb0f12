# shellcheck shell=sh
# Java and ssh take the home folder from here, whatever HOME says.
sed -i '/^builder:/ s|/nonexistent|/home/builder|' /etc/passwd
install -d -o 1999 -g 1999 /home/builder
