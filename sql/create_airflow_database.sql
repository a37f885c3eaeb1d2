-- Run once by the PostgreSQL container: Airflow keeps its own state beside the warehouse.
CREATE DATABASE airflow;
