-- Makes Tickmark's database and its two roles. Run it once with psql, as a superuser, with DB_OWNER_PASSWORD and
-- DB_READER_PASSWORD in the environment. Then, as the owner: tickmark migrate --grant-read tickmark_reader
\set ON_ERROR_STOP on
\set owner_password `printenv DB_OWNER_PASSWORD`
\set reader_password `printenv DB_READER_PASSWORD`

-- For migrate, ingest and the pricer. Workers make partitions, and end the transaction of a worker that has lost its
-- lease, so all of them use this one role.
CREATE ROLE tickmark LOGIN PASSWORD :'owner_password';

-- For the api.
CREATE ROLE tickmark_reader LOGIN PASSWORD :'reader_password';

CREATE DATABASE tickmark OWNER tickmark ENCODING 'UTF8' TEMPLATE template0;
REVOKE ALL ON DATABASE tickmark FROM PUBLIC;
GRANT CONNECT ON DATABASE tickmark TO tickmark_reader;

-- From Postgres 15 on, this is so already.
\connect tickmark
REVOKE CREATE ON SCHEMA public FROM PUBLIC;
ALTER SCHEMA public OWNER TO tickmark;
