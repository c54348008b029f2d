PRAGMA journal_mode = WAL;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE acknowledgements (
    incident TEXT NOT NULL REFERENCES incidents (id) ON DELETE CASCADE,
    time TEXT NOT NULL,
    user TEXT NOT NULL,
    note TEXT NOT NULL,
    UNIQUE (incident, time, user, note)
);
INSERT INTO "acknowledgements" VALUES('a1','2026-02-03T16:10:00Z','operator','fibre cut');
INSERT INTO "acknowledgements" VALUES('odd','2026-02-03T16:16:40Z','operator','<script>document.title="run"</script>');
CREATE TABLE anomalies (
    hierarchy TEXT NOT NULL,
    time TEXT NOT NULL,
    node TEXT NOT NULL,
    path TEXT NOT NULL,
    actual INTEGER NOT NULL,
    forecast REAL,
    UNIQUE (time, hierarchy, path)
);
INSERT INTO "anomalies" VALUES('network','2026-02-03T16:00:00Z','east > bos2','["east","bos2"]',241,34.5);
CREATE TABLE contributors (
    incident TEXT NOT NULL REFERENCES incidents (id) ON DELETE CASCADE,
    rank INTEGER NOT NULL,
    hierarchy TEXT NOT NULL,
    node TEXT NOT NULL,
    path TEXT NOT NULL,
    share REAL,
    PRIMARY KEY (incident, rank)
) WITHOUT ROWID;
INSERT INTO "contributors" VALUES('a1',1,'network','east > bos2 > co3','["east","bos2","co3"]',0.48);
INSERT INTO "contributors" VALUES('a1',2,'network','east > bos2 > co1','["east","bos2","co1"]',0.31);
INSERT INTO "contributors" VALUES('a1',3,'trouble','TV','["TV"]',0.9);
INSERT INTO "contributors" VALUES('near',1,'network','east > bos20 > co3','["east","bos20","co3"]',0.48);
INSERT INTO "contributors" VALUES('near',2,'network','east > bos20 > co1','["east","bos20","co1"]',0.31);
INSERT INTO "contributors" VALUES('near',3,'trouble','TV','["TV"]',0.9);
INSERT INTO "contributors" VALUES('odd',1,'network','=1+1 > <script>document.title="run"</script> > \x1b[2J\u202e東京 > co3','["=1+1","<script>document.title=\"run\"</script>","\u001b[2J\u202e東京","co3"]',0.48);
INSERT INTO "contributors" VALUES('odd',2,'network','=1+1 > <script>document.title="run"</script> > \x1b[2J\u202e東京 > co1','["=1+1","<script>document.title=\"run\"</script>","\u001b[2J\u202e東京","co1"]',0.31);
INSERT INTO "contributors" VALUES('odd',3,'trouble','TV','["TV"]',0.9);
INSERT INTO "contributors" VALUES('old',1,'network','west > sea1 > co3','["west","sea1","co3"]',0.48);
INSERT INTO "contributors" VALUES('old',2,'network','west > sea1 > co1','["west","sea1","co1"]',0.31);
INSERT INTO "contributors" VALUES('old',3,'trouble','TV','["TV"]',0.9);
CREATE TABLE incidents (
    id TEXT NOT NULL PRIMARY KEY,
    hierarchy TEXT NOT NULL,
    node TEXT NOT NULL,
    path TEXT NOT NULL,
    kind TEXT NOT NULL,
    start TEXT NOT NULL,
    detected TEXT NOT NULL,
    "end" TEXT,
    actual INTEGER NOT NULL,
    forecast REAL,
    surprise REAL,
    echo_of TEXT,
    explanation TEXT NOT NULL,
    as_of TEXT NOT NULL,
    paging TEXT NOT NULL
);
INSERT INTO "incidents" VALUES('old','network','west > sea1','["west","sea1"]','drop','2026-01-25T16:00:00Z','2026-01-25T16:05:00Z','2026-01-25T17:00:00Z',241,34.5,20.0,NULL,'west > sea1: 241 in 15 min, 34 expected.','2026-02-03T16:00:00Z','off');
INSERT INTO "incidents" VALUES('a1','network','east > bos2','["east","bos2"]','spike','2026-02-03T16:00:00Z','2026-02-03T16:05:00Z','2026-02-03T17:00:00Z',241,34.5,20.0,NULL,'east > bos2: 241 in 15 min, 34 expected.','2026-02-03T18:00:00Z','done');
INSERT INTO "incidents" VALUES('echo','trouble','TV','["TV"]','spike','2026-02-03T16:00:00Z','2026-02-03T16:05:00Z',NULL,241,34.5,20.0,'a1','TV: 241 in 15 min, 34 expected.','2026-02-03T18:00:00Z','held');
INSERT INTO "incidents" VALUES('odd','network','=1+1 > <script>document.title="run"</script> > \x1b[2J\u202e東京','["=1+1","<script>document.title=\"run\"</script>","\u001b[2J\u202e東京"]','spike','2026-02-03T16:15:00Z','2026-02-03T16:20:00Z',NULL,241,34.5,20.0,NULL,'A name with markup and control characters.','2026-02-03T18:00:00Z','announced');
INSERT INTO "incidents" VALUES('near','network','east > bos20','["east","bos20"]','spike','2026-02-03T16:30:00Z','2026-02-03T16:35:00Z',NULL,241,34.5,20.0,NULL,'east > bos20: 241 in 15 min, 34 expected.','2026-02-03T18:00:00Z','announced');
CREATE TABLE mutes (
    hierarchy TEXT NOT NULL,
    node TEXT NOT NULL,
    path TEXT NOT NULL,
    start TEXT NOT NULL,
    until TEXT NOT NULL,
    user TEXT NOT NULL,
    UNIQUE (hierarchy, path, start)
);
INSERT INTO "mutes" VALUES('network','lab','["lab"]','2026-02-03T16:00:00Z','2026-02-04T16:00:00Z','operator');
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY,
    incident TEXT NOT NULL REFERENCES incidents (id) ON DELETE CASCADE,
    receiver TEXT NOT NULL,
    event TEXT NOT NULL,
    node TEXT NOT NULL,
    queued TEXT NOT NULL,
    sent TEXT,
    attempts INTEGER NOT NULL DEFAULT 0,
    error TEXT,
    UNIQUE (incident, receiver, event)
);
INSERT INTO "outbox" VALUES(1,'a1','alertmanager','opened','east > bos2','2026-02-03T16:00:00Z',NULL,0,NULL);
INSERT INTO "outbox" VALUES(2,'odd','alertmanager','opened','=1+1 > <script>document.title="run"</script> > \x1b[2J\u202e東京','2026-02-03T16:00:00Z',NULL,0,NULL);
INSERT INTO "outbox" VALUES(3,'near','alertmanager','opened','east > bos20','2026-02-03T16:00:00Z',NULL,0,NULL);
INSERT INTO "outbox" VALUES(4,'a1','alertmanager','closed','east > bos2','2026-02-03T16:00:00Z',NULL,0,NULL);
CREATE TABLE samples (
    incident TEXT NOT NULL REFERENCES incidents (id) ON DELETE CASCADE,
    number INTEGER NOT NULL,
    line TEXT NOT NULL,
    PRIMARY KEY (incident, number)
);
INSERT INTO "samples" VALUES('a1',1,'Feb  3 16:01:00 bos2-co3 link down');
INSERT INTO "samples" VALUES('odd',1,'GET /<script>document.title="run"</script>');
CREATE TABLE series (
    incident TEXT NOT NULL REFERENCES incidents (id) ON DELETE CASCADE,
    time TEXT NOT NULL,
    actual REAL,
    forecast REAL,
    alarm REAL,
    estimated INTEGER NOT NULL,
    PRIMARY KEY (incident, time)
) WITHOUT ROWID;
INSERT INTO "series" VALUES('a1','2026-02-03T15:30:00Z',14.133,14.133,39.572,0);
INSERT INTO "series" VALUES('a1','2026-02-03T15:45:00Z',14.371,13.371,37.438,0);
INSERT INTO "series" VALUES('a1','2026-02-03T16:00:00Z',241.0,12.679,35.503,0);
INSERT INTO "series" VALUES('a1','2026-02-03T16:15:00Z',241.0,12.063,33.775,0);
INSERT INTO "series" VALUES('a1','2026-02-03T16:30:00Z',241.0,11.522,32.263,0);
INSERT INTO "series" VALUES('a1','2026-02-03T16:45:00Z',241.0,11.061,30.972,0);
INSERT INTO "series" VALUES('a1','2026-02-03T17:00:00Z',9.681,10.681,29.908,0);
CREATE INDEX incidents_by_start ON incidents (start);
CREATE INDEX incidents_by_end ON incidents ("end");
CREATE INDEX incidents_by_paging ON incidents (paging);
CREATE INDEX outbox_unsent ON outbox (receiver, id) WHERE sent IS NULL;
COMMIT;
