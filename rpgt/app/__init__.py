"""The page in the browser. `server` answers it, `store` keeps the edits, and `lanes` run the `tasks`."""
