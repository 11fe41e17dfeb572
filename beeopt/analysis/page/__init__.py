"""The page of the report and the dashboard: its data here, and what draws it in `static/`."""
