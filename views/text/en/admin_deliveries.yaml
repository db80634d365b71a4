retried: It is being sent again. Reload in a moment to see the result.
retried_all: Everything that this receiver missed is being sent again.
none_missed: This receiver has missed nothing.
