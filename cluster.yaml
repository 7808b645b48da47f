# A lab's own machines as a Ray cluster, over SSH. Fill in the lines marked "yours"; docs/cluster.md has the steps.
cluster_name: mmal

provider:
  type: local
  head_ip: lab-1.example.org  # yours
  worker_ips: [lab-2.example.org, lab-3.example.org]  # yours

auth:
  ssh_user: researcher  # yours
  ssh_private_key: ~/.ssh/id_ed25519  # yours

# Every machine gets the same wheel and the same token.
file_mounts:
  ~/mmal-cluster/dist: ./dist
  ~/mmal-cluster/constraints.txt: ./constraints.txt
  ~/.ray/auth_token: ~/.ray/auth_token

# The machines may share one home, so each has an environment of its own, and no file is written in place.
setup_commands:
  - chmod 600 ~/.ray/auth_token
  # python3 must be the same on every machine, down to the patch: beside a head with 3.11.7, Ray refuses a node with
  # 3.11.9 for a "Version mismatch". If they differ, install one version everywhere, and name it here.
  - test -d ~/mmal-cluster/$(hostname) || python3 -m venv ~/mmal-cluster/$(hostname)
  - ~/mmal-cluster/$(hostname)/bin/pip install --quiet --constraint ~/mmal-cluster/constraints.txt ~/mmal-cluster/dist/mmal-*.whl
  - ~/mmal-cluster/$(hostname)/bin/pip install --quiet --force-reinstall --no-deps ~/mmal-cluster/dist/mmal-*.whl
  # `ray down` and `ray exec` call ray and mmal from a login shell.
  - echo 'export PATH=~/mmal-cluster/$(hostname)/bin:$PATH RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0' > ~/mmal-cluster/env.$(hostname)
  - mv ~/mmal-cluster/env.$(hostname) ~/mmal-cluster/env
  # The head is set up first, so in a shared home the workers find this line.
  - grep -qs mmal-cluster/env ~/.bashrc || echo '. ~/mmal-cluster/env' >> ~/.bashrc

head_start_ray_commands:
  - ray stop
  # With this provider, Ray 2.61's second autoscaler plans the workers but never starts them.
  - RAY_enable_autoscaler_v2=0 ray start --head --port=6379 --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379
