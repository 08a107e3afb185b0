-- A page asks, the leader searches once, and every page and file is then served from here.
CREATE TABLE riskgap.remedy_search (
    -- A hash of the next two.
    key text PRIMARY KEY,
    measurement_id bigint NOT NULL REFERENCES riskgap.measurement,
    question jsonb NOT NULL,
    asked_at timestamptz NOT NULL DEFAULT now(),
    started_at timestamptz,
    failures integer NOT NULL DEFAULT 0,
    -- One of these two ends the search. The answer is text, which keeps its keys in order.
    answer text,
    error text
);
