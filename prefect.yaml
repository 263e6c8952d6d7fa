# The nightly deployment, for a team that runs Prefect with work pools. See docs/scheduling.md.
# Copy this file, change the marked lines, and run `prefect deploy --all` beside it.
name: seatalloc

# There is no code to pull: the flow comes from the seatalloc package installed on the worker.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "."

deployments:
  - name: my-project  # Change
    entrypoint: seatalloc.flows.nightly
    work_pool:
      name: seatalloc  # Change
    parameters:
      project: /srv/seatalloc/my-project  # Change: the project's folder, as the worker sees it
      # notify: slack-webhook/ops
    schedules:
      - cron: "0 3 * * *"
        timezone: UTC  # Change: the project's time_zone
    concurrency_limit: 1
