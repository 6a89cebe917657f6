#!/bin/sh
# The entry point of the stand-in for the official postgres image, after that image's documentation. On an empty PGDATA it
# makes a cluster from POSTGRES_PASSWORD and POSTGRES_INITDB_ARGS, and runs /docker-entrypoint-initdb.d/*.sql on a server
# that listens only on its socket. Arguments that start with a dash are the server's.
set -eu
case $1 in -*) set -- postgres "$@" ;; esac
[ "$1" = postgres ] || exec "$@"
if [ "$(id -u)" = 0 ]; then
	mkdir -p "$PGDATA" /var/run/postgresql
	chown postgres:postgres "$PGDATA" /var/run/postgresql
	chmod 700 "$PGDATA"
	exec setpriv --reuid postgres --regid postgres --clear-groups sh "$0" "$@"
fi
if [ ! -s "$PGDATA/PG_VERSION" ]; then
	echo "${POSTGRES_PASSWORD:?the superuser needs a password}" >/tmp/password
	# shellcheck disable=SC2086 # a list of words
	initdb --username postgres --pwfile /tmp/password --encoding UTF8 ${POSTGRES_INITDB_ARGS:-}
	rm /tmp/password
	echo "host all all all scram-sha-256" >>"$PGDATA/pg_hba.conf"
	echo "listen_addresses = '*'" >>"$PGDATA/postgresql.conf"
	pg_ctl --wait --options "-c listen_addresses=''" start
	for script in /docker-entrypoint-initdb.d/*.sql; do
		[ ! -e "$script" ] || psql -v ON_ERROR_STOP=1 --username postgres --no-psqlrc --file "$script"
	done
	pg_ctl --wait --mode fast stop
fi
exec "$@"
