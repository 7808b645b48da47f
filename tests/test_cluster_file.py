import json
from importlib.metadata import distribution

import jsonschema
import yaml

from tests.support import ROOT


def test_cluster_yaml_follows_rays_schema():
    schema = json.loads(distribution("ray").locate_file("ray/autoscaler/ray-schema.json").read_text())
    cluster = yaml.safe_load((ROOT / "cluster.yaml").read_text())
    assert list(jsonschema.Draft7Validator(schema).iter_errors(cluster)) == []
