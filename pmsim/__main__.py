from pmsim.cli.main import main

main()
