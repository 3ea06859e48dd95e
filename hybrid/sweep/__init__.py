"""Many runs of one scenario: on local cores or a Dask cluster, resumable, and summarised."""
