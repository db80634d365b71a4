imported: The roster is imported.
given: The number is theirs. They can sign in with it now.
dismissed: The number is dismissed.
