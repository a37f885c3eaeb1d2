"""What Airflow needs of DengueWatch. Nothing here imports Airflow."""
