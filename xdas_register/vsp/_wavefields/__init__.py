"""Taking a raw VSP apart into its waves, and deconvolving the upgoing one."""
