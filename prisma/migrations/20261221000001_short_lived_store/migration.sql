-- Written by hand: Prisma's schema can express neither UNLOGGED nor a function.

ALTER TABLE "short_lived" SET UNLOGGED;
ALTER TABLE "short_lived" SET (fillfactor = 80);
ALTER TABLE "periodic_tasks" SET UNLOGGED;

-- Counts against every limit or against none. Returns the first limit that would be passed, from 1.
CREATE FUNCTION spend_limits(
  keys text[], maxima int[], amounts int[], window_ends timestamptz[], moment timestamptz,
  OUT refused int, OUT refused_until timestamptz
) LANGUAGE plpgsql AS $$
DECLARE
  i int;
  total int;
  window_end timestamptz;
BEGIN
  -- Rows are locked in key order, so two callers cannot deadlock.
  FOR i IN SELECT n FROM generate_subscripts(keys, 1) n ORDER BY keys[n], n LOOP
    INSERT INTO short_lived AS s (key, count, expires_at) VALUES (keys[i], amounts[i], window_ends[i])
    ON CONFLICT (key) DO UPDATE SET
      count = excluded.count + CASE WHEN s.expires_at > moment THEN s.count ELSE 0 END,
      expires_at = CASE WHEN s.expires_at > moment THEN s.expires_at ELSE excluded.expires_at END
    RETURNING s.count, s.expires_at INTO total, window_end;

    IF total > maxima[i] AND (refused IS NULL OR i < refused) THEN
      refused := i;
      refused_until := window_end;
    END IF;
  END LOOP;

  IF refused IS NOT NULL THEN
    RAISE EXCEPTION 'over a limit';
  END IF;
EXCEPTION WHEN raise_exception THEN
  -- Catching it undoes the counting and keeps the two results.
  RETURN;
END $$;
