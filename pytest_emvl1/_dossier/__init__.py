"""The dossier: a run's results on disk, and the pages and diagrams made from them."""
