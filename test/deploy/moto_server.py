"""Runs moto on loopback, with what its CloudFormation lacks for our stack.

moto has secrets, scaling policies and alarms, but cannot make them from a template. Nor does it delete a route table
with its stack, which then keeps the VPC, or give the outputs of a stack that a change set made. What is added here only
passes a template's properties on to moto's own services.
"""

import secrets
import sys
from typing import Any

from moto.autoscaling.models import autoscaling_backends
from moto.cloudformation.models import ChangeSet
from moto.cloudwatch.models import cloudwatch_backends
from moto.core.common_models import CloudFormationModel
from moto.ec2.models import ec2_backends
from moto.ec2.models.route_tables import RouteTable
from moto.secretsmanager.models import secretsmanager_backends
from moto.server import main

Properties = dict[str, Any]


def register(resource_type: str, backends: Any, create: Any, delete: Any) -> None:
    class Resource(CloudFormationModel):
        # moto files each model under the service that its module names.
        __module__ = "moto.cloudformation"

        def __init__(self, backend: Any, name: str, physical_id: str) -> None:
            self.backend, self.name, self.physical_resource_id = backend, name, physical_id

        @staticmethod
        def cloudformation_type() -> str:
            return resource_type

        @staticmethod
        def cloudformation_name_type() -> str:
            return ""

        @classmethod
        def create_from_cloudformation_json(cls, name: str, json: Any, account: str, region: str, **_: Any) -> Any:
            backend = backends[account][region]
            return cls(backend, name, create(backend, name, json["Properties"]))

        def delete(self, _account: str, _region: str) -> None:
            delete(self.backend, self.name)

    registered.append(Resource)


def create_secret(backend: Any, name: str, properties: Properties) -> str:
    value = secrets.token_hex(24) if "GenerateSecretString" in properties else None
    backend.create_secret(name, value, None, properties["Description"], None, None, None, [], False)
    return backend.secrets[name].arn


def create_policy(backend: Any, name: str, properties: Properties) -> str:
    kind, adjustment = properties["PolicyType"], properties["AdjustmentType"]
    group, amount = properties["AutoScalingGroupName"], properties["ScalingAdjustment"]
    return backend.put_scaling_policy(name, kind, None, adjustment, group, None, amount, None, {}, [], None, {}).arn


def create_alarm(backend: Any, name: str, properties: Properties) -> str:
    keys = "Namespace MetricName ComparisonOperator EvaluationPeriods Period Threshold Statistic AlarmDescription"
    arguments = [properties[key] for key in [*keys.split(), "Dimensions", "AlarmActions"]]
    backend.put_metric_alarm(name, *arguments, treat_missing_data=properties["TreatMissingData"])
    return name


def delete_route_table(table: RouteTable, account: str, region: str) -> None:
    table.associations.clear()
    ec2_backends[account][region].delete_route_table(table.id)


def apply_with_outputs(change: ChangeSet, apply: Any = ChangeSet.apply) -> None:
    apply(change)
    change.stack.template_dict = change.template_dict
    change.stack.output_map = change.stack._create_output_map()


# moto finds its types among the living subclasses of CloudFormationModel.
registered: list[type] = []
register(
    "AWS::SecretsManager::Secret",
    secretsmanager_backends,
    create_secret,
    lambda backend, name: backend.delete_secret(name, None, True),
)
register(
    "AWS::AutoScaling::ScalingPolicy",
    autoscaling_backends,
    create_policy,
    lambda backend, name: backend.delete_policy(name),
)
register(
    "AWS::CloudWatch::Alarm",
    cloudwatch_backends,
    create_alarm,
    lambda backend, name: backend.delete_alarms([name]),
)
RouteTable.delete = delete_route_table
ChangeSet.apply = apply_with_outputs

main(["-H", "127.0.0.1", "-p", sys.argv[1]])
