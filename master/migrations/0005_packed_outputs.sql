-- Outputs are packed: a row holds their values, and refers to a list of their names.
-- SQL cannot make such blobs, so the master then converts `evaluations.outputs`, `attempts.outputs` and the table
-- `output_names`, and drops them, in one transaction.

CREATE TABLE output_lists (
    id      INTEGER PRIMARY KEY,
    run     INTEGER NOT NULL REFERENCES runs,
    digest  BLOB NOT NULL,     -- BLAKE3 of `names`
    length  INTEGER NOT NULL,
    names   TEXT NOT NULL,     -- JSON
    UNIQUE (run, digest)
) STRICT;

CREATE INDEX output_lists_by_length ON output_lists (run, length);

-- The values are big-endian doubles, as `ieee754_from_blob` in the sqlite3 shell reads them.
ALTER TABLE evaluations ADD COLUMN output_list INTEGER REFERENCES output_lists;
ALTER TABLE evaluations ADD COLUMN output_values BLOB;

-- Set if another attempt's result came first.
ALTER TABLE attempts ADD COLUMN output_list INTEGER REFERENCES output_lists;
ALTER TABLE attempts ADD COLUMN output_values BLOB;

-- JSON: the value of each, if the job has several. `objective` is then the first.
ALTER TABLE evaluations ADD COLUMN objectives TEXT;

-- Output files of a run's best evaluation, or of each on its front.
ALTER TABLE collected RENAME TO collected_from_best;

CREATE TABLE collected (
    run         INTEGER NOT NULL REFERENCES runs,
    path        TEXT NOT NULL,
    evaluation  INTEGER NOT NULL,
    hash        TEXT NOT NULL REFERENCES files (hash),
    PRIMARY KEY (run, evaluation, path)
) STRICT;

CREATE INDEX collected_by_hash ON collected (hash);

INSERT INTO collected SELECT * FROM collected_from_best;
DROP TABLE collected_from_best;
