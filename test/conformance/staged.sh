#!/bin/sh
# staged.sh SOURCE OWNER LARGE: as root, in a private mount namespace, prepares what a case cannot make for itself.
set -eu
mkdir "$1/staged"
cd "$1/staged"
mkdir small readonly twin-a twin-b large project
mount -t tmpfs -o size=256k,nr_inodes=16 none small
for name in readonly twin-a twin-b; do
  mount -t tmpfs none $name
  echo $name >$name/file
done
chown -R "$2" .
mount -o remount,ro readonly
mount --bind "$3" large

# A group's project directory, with a colleague's files.
echo shared >project/shared
echo private >project/private
chown -R 4242:100 project
chmod 2775 project
chmod 664 project/shared
chmod 600 project/private
