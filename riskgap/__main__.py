from riskgap.cli.main import main

main()
