from denguewatch.cli import main

main()
