// The SQL functions through which nodes read and commit. They are part of a schema migration, so once they are
// released, a change needs a new function and a new entry in `MIGRATIONS`.
//
// A function keeps its plans from one call to the next, as a prepared statement would, and also works behind a pooler.

/**
 * The first key of Holdline's two-key advisory locks. The locks on rows have a single key, and PostgreSQL keeps the two
 * kinds apart.
 */
export const LOCK_NAMESPACE = 0x486f6c64;
export const SCHEMA_LOCK = 1;
/** Taken exclusively by a statement that does not lock its rows one by one, and shared by every other. */
const GLOBAL_LOCK = 2;

/** Makes the functions use the primary key, even if their plans were made while `holdline_rows` was small. */
const SETTINGS = 'SET enable_seqscan = off SET jit = off SET plan_cache_mode = force_generic_plan';

/** Gives each of the rows that exist, with its position in the arrays. */
export const READ_FUNCTION = `
CREATE FUNCTION holdline_read(kinds text[], owners text[], keys text[])
RETURNS TABLE (row_position integer, row_version bigint, row_value bytea) LANGUAGE plpgsql STABLE ${SETTINGS} AS $$
BEGIN
  RETURN QUERY SELECT w.n::integer, r.version, r.value
  FROM unnest(kinds, owners, keys) WITH ORDINALITY w (kind, owner, key, n),
    LATERAL (SELECT * FROM holdline_rows r WHERE (r.kind, r.owner, r.key) = (w.kind, w.owner, w.key) LIMIT 1) r;
END $$`;

/**
 * Checks the row versions that some proposals have read, writes the proposals for which they all hold, and returns the
 * positions of the stale rows. A row has `expected` if it was read, and `versions` if it is written. A written row with
 * no value is deleted.
 *
 * The check and the write must be one step, also for a row that does not exist and so cannot be locked. So it locks
 * the keys in one order, or with `locks_all` the whole table. The locks end with the statement, and no node is waited
 * for meanwhile.
 */
export const COMMIT_FUNCTION = `
CREATE FUNCTION holdline_commit(
  kinds text[], owners text[], keys text[], proposals integer[], expected bigint[], versions bigint[], new_values bytea[],
  locks_all boolean
) RETURNS integer[] LANGUAGE plpgsql ${SETTINGS} AS $$
DECLARE
  stale integer[];
  failed integer[];
  gone record;
BEGIN
  -- At a stricter level, the check would not see what was committed while it waited for the locks.
  IF current_setting('transaction_isolation') <> 'read committed' THEN
    RAISE 'Holdline needs default_transaction_isolation to be read committed; set it with ALTER ROLE';
  END IF;
  IF current_setting('synchronous_commit') = 'off' THEN PERFORM set_config('synchronous_commit', 'on', true); END IF;
  IF locks_all THEN
    PERFORM pg_advisory_xact_lock(${LOCK_NAMESPACE}, ${GLOBAL_LOCK});
  ELSE
    PERFORM pg_advisory_xact_lock_shared(${LOCK_NAMESPACE}, ${GLOBAL_LOCK});
    PERFORM CASE WHEN is_written THEN pg_advisory_xact_lock(id) ELSE pg_advisory_xact_lock_shared(id) END FROM (
      SELECT hashtextextended(kind || ' ' || owner || ' ' || key, 0) AS id, bool_or(version IS NOT NULL) AS is_written
      FROM unnest(kinds, owners, keys, versions) w (kind, owner, key, version) GROUP BY id ORDER BY id OFFSET 0) ordered;
  END IF;
  SELECT coalesce(array_agg(n), '{}'), coalesce(array_agg(DISTINCT proposal), '{}') INTO stale, failed
  FROM unnest(kinds, owners, keys, proposals, expected) WITH ORDINALITY w (kind, owner, key, proposal, version, n)
  WHERE w.version IS NOT NULL AND w.version <> coalesce(
    (SELECT r.version FROM holdline_rows r WHERE (r.kind, r.owner, r.key) = (w.kind, w.owner, w.key)), 0);
  FOR gone IN SELECT * FROM unnest(kinds, owners, keys, proposals, versions) w (kind, owner, key, proposal, version)
              WHERE 0 = ANY (versions) AND version = 0 AND proposal <> ALL (failed) LOOP
    DELETE FROM holdline_rows WHERE (kind, owner, key) = (gone.kind, gone.owner, gone.key);
  END LOOP;
  INSERT INTO holdline_rows (kind, owner, key, version, value)
  SELECT kind, owner, key, version, value
  FROM unnest(kinds, owners, keys, proposals, versions, new_values) w (kind, owner, key, proposal, version, value)
  WHERE version > 0 AND proposal <> ALL (failed)
  ON CONFLICT (kind, owner, key) DO UPDATE SET version = excluded.version, value = excluded.value;
  RETURN stale;
END $$`;

/**
 * A view under the name of the table of format 1, which fails every query. A node of that format that was paused
 * during the migration logs its message. The function is immutable so that it runs even if no row is read.
 */
export const OLD_TABLE_REFUSAL = `
CREATE FUNCTION holdline_refuse_old_node() RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  RAISE undefined_table USING MESSAGE = 'the database has a newer storage format: stop this node and upgrade Holdline';
END $$;
CREATE VIEW holdline_cells AS
SELECT text '' AS owner, text '' AS kind, text '' AS key, bytea '' AS value WHERE holdline_refuse_old_node()`;
