# Written by `npm run generate` from tools/stack. Bring it up with fleet.sh.
AWSTemplateFormatVersion: "2010-09-09"
Description: A bucketmill mesh whose workers scale with their backlog, from zero and to zero
Parameters:
  ClientCidr: {Type: String, Description: "The addresses that may reach the coordinator, such as 203.0.113.7/32", AllowedPattern: "(\\d{1,3}\\.){3}\\d{1,3}/(1[6-9]|2\\d|3[0-2])", ConstraintDescription: must be a range of /16 or narrower}
  InputBuckets:
    Type: String
    Description: The buckets that jobs may read, with commas between
    Default: commoncrawl,gdelt-open-data
    AllowedPattern: "[a-z0-9.-]+(,[a-z0-9.-]+)*"
    ConstraintDescription: must be names of buckets, with commas between
  Size: {Type: String, Description: "A small fleet runs all four worker services on each machine, of 4 vCPUs", Default: full, AllowedValues: [full, small]}
  OnDemandPercent: {Type: Number, Description: "The share of each group's workers that are not Spot machines, rounded up", Default: 0, MinValue: 0, MaxValue: 100}
  MaxParsers: {Type: Number, Description: "The most parser machines, of 16 vCPUs each", Default: 20, MinValue: 1, MaxValue: 500}
  MaxOthers: {Type: Number, Description: The most machines in each other group of workers, Default: 4, MinValue: 1, MaxValue: 100}
  ScratchGb: {Type: Number, Description: The disk of each machine that aggregates or publishes, Default: 200, MinValue: 20, MaxValue: 16000}
  NatsNodes: {Type: String, Description: Three go on without a pause when one is lost, Default: "1", AllowedValues: ["1", "3"]}
  CoordinatorType: {Type: String, Description: The instance type of the coordinator; by default the cheapest with 2 vCPUs and 8 GB, Default: "", AllowedPattern: "([a-z0-9-]+\\.[a-z0-9-]+)?", ConstraintDescription: must be a type such as m6a.large}
  NatsType: {Type: String, Description: The instance type of NATS; by default the cheapest with 2 vCPUs and 8 GB, Default: "", AllowedPattern: "([a-z0-9-]+\\.[a-z0-9-]+)?", ConstraintDescription: must be a type such as m6a.large}
  Zones: {Type: CommaDelimitedList, Description: "Three zones, of which one may come twice; fleet.sh finds them"}
  Image: {Type: "AWS::EC2::Image::Id", Description: Debian 12 for x86-64; fleet.sh finds it}
  Release: {Type: String, Description: Names the packed release; fleet.sh sets it, Default: none, AllowedPattern: "[a-z0-9]+"}
  Certificate: {Type: String, Description: Changes with the certificate; fleet.sh sets it, Default: none, AllowedPattern: "[a-z0-9]+"}
Conditions:
  HasRelease: {"Fn::Not": [{"Fn::Equals": [{Ref: Release}, none]}]}
  HasNatsCluster: {"Fn::Equals": [{Ref: NatsNodes}, "3"]}
  HasCoordinatorType: {"Fn::Not": [{"Fn::Equals": [{Ref: CoordinatorType}, ""]}]}
  HasNatsType: {"Fn::Not": [{"Fn::Equals": [{Ref: NatsType}, ""]}]}
  IsFull: {"Fn::Equals": [{Ref: Size}, full]}
  IsSmall: {"Fn::Equals": [{Ref: Size}, small]}
Resources:
  Vpc: {Type: "AWS::EC2::VPC", Properties: {CidrBlock: 10.77.0.0/16, EnableDnsSupport: true, EnableDnsHostnames: true}}
  Gateway: {Type: "AWS::EC2::InternetGateway"}
  GatewayAttachment: {Type: "AWS::EC2::VPCGatewayAttachment", Properties: {VpcId: {Ref: Vpc}, InternetGatewayId: {Ref: Gateway}}}
  Routes: {Type: "AWS::EC2::RouteTable", Properties: {VpcId: {Ref: Vpc}}}
  WayOut: {Type: "AWS::EC2::Route", DependsOn: GatewayAttachment, Properties: {RouteTableId: {Ref: Routes}, DestinationCidrBlock: 0.0.0.0/0, GatewayId: {Ref: Gateway}}}
  S3Endpoint: {Type: "AWS::EC2::VPCEndpoint", Properties: {VpcId: {Ref: Vpc}, VpcEndpointType: Gateway, ServiceName: {"Fn::Sub": "com.amazonaws.${AWS::Region}.s3"}, RouteTableIds: [{Ref: Routes}]}}
  MeshAccess: {Type: "AWS::EC2::SecurityGroup", Properties: {GroupDescription: The bucketmill services, VpcId: {Ref: Vpc}}}
  NatsAccess: {Type: "AWS::EC2::SecurityGroup", Properties: {GroupDescription: NATS, VpcId: {Ref: Vpc}}}
  ClientAccess:
    Type: AWS::EC2::SecurityGroup
    Properties:
      GroupDescription: gRPC and the job page, for clients
      VpcId: {Ref: Vpc}
      SecurityGroupIngress: [{IpProtocol: tcp, FromPort: 50051, ToPort: 50051, CidrIp: {Ref: ClientCidr}}, {IpProtocol: tcp, FromPort: 50080, ToPort: 50080, CidrIp: {Ref: ClientCidr}}]
  MeshToMesh: {Type: "AWS::EC2::SecurityGroupIngress", Properties: {GroupId: {"Fn::GetAtt": [MeshAccess, GroupId]}, SourceSecurityGroupId: {"Fn::GetAtt": [MeshAccess, GroupId]}, IpProtocol: tcp, FromPort: 50051, ToPort: 50051}}
  MeshToNats: {Type: "AWS::EC2::SecurityGroupIngress", Properties: {GroupId: {"Fn::GetAtt": [NatsAccess, GroupId]}, SourceSecurityGroupId: {"Fn::GetAtt": [MeshAccess, GroupId]}, IpProtocol: tcp, FromPort: 4222, ToPort: 4222}}
  NatsToNats: {Type: "AWS::EC2::SecurityGroupIngress", Properties: {GroupId: {"Fn::GetAtt": [NatsAccess, GroupId]}, SourceSecurityGroupId: {"Fn::GetAtt": [NatsAccess, GroupId]}, IpProtocol: tcp, FromPort: 6222, ToPort: 6222}}
  Subnet0: {Type: "AWS::EC2::Subnet", Properties: {VpcId: {Ref: Vpc}, CidrBlock: 10.77.0.0/20, AvailabilityZone: {"Fn::Select": [0, {Ref: Zones}]}, MapPublicIpOnLaunch: true}}
  Subnet0Routes: {Type: "AWS::EC2::SubnetRouteTableAssociation", Properties: {SubnetId: {Ref: Subnet0}, RouteTableId: {Ref: Routes}}}
  NatsSubnet0: {Type: "AWS::EC2::Subnet", Properties: {VpcId: {Ref: Vpc}, CidrBlock: 10.77.48.0/28, AvailabilityZone: {"Fn::Select": [0, {Ref: Zones}]}, MapPublicIpOnLaunch: true}}
  NatsSubnet0Routes: {Type: "AWS::EC2::SubnetRouteTableAssociation", Properties: {SubnetId: {Ref: NatsSubnet0}, RouteTableId: {Ref: Routes}}}
  Subnet1: {Type: "AWS::EC2::Subnet", Properties: {VpcId: {Ref: Vpc}, CidrBlock: 10.77.16.0/20, AvailabilityZone: {"Fn::Select": [1, {Ref: Zones}]}, MapPublicIpOnLaunch: true}}
  Subnet1Routes: {Type: "AWS::EC2::SubnetRouteTableAssociation", Properties: {SubnetId: {Ref: Subnet1}, RouteTableId: {Ref: Routes}}}
  NatsSubnet1: {Type: "AWS::EC2::Subnet", Properties: {VpcId: {Ref: Vpc}, CidrBlock: 10.77.48.16/28, AvailabilityZone: {"Fn::Select": [1, {Ref: Zones}]}, MapPublicIpOnLaunch: true}, Condition: HasNatsCluster}
  NatsSubnet1Routes: {Type: "AWS::EC2::SubnetRouteTableAssociation", Properties: {SubnetId: {Ref: NatsSubnet1}, RouteTableId: {Ref: Routes}}, Condition: HasNatsCluster}
  Subnet2: {Type: "AWS::EC2::Subnet", Properties: {VpcId: {Ref: Vpc}, CidrBlock: 10.77.32.0/20, AvailabilityZone: {"Fn::Select": [2, {Ref: Zones}]}, MapPublicIpOnLaunch: true}}
  Subnet2Routes: {Type: "AWS::EC2::SubnetRouteTableAssociation", Properties: {SubnetId: {Ref: Subnet2}, RouteTableId: {Ref: Routes}}}
  NatsSubnet2: {Type: "AWS::EC2::Subnet", Properties: {VpcId: {Ref: Vpc}, CidrBlock: 10.77.48.32/28, AvailabilityZone: {"Fn::Select": [2, {Ref: Zones}]}, MapPublicIpOnLaunch: true}, Condition: HasNatsCluster}
  NatsSubnet2Routes: {Type: "AWS::EC2::SubnetRouteTableAssociation", Properties: {SubnetId: {Ref: NatsSubnet2}, RouteTableId: {Ref: Routes}}, Condition: HasNatsCluster}
  WorkBucket:
    Type: AWS::S3::Bucket
    Properties:
      PublicAccessBlockConfiguration: {BlockPublicAcls: true, BlockPublicPolicy: true, IgnorePublicAcls: true, RestrictPublicBuckets: true}
      LifecycleConfiguration:
        Rules:
        - {Id: unfinished-uploads, Status: Enabled, AbortIncompleteMultipartUpload: {DaysAfterInitiation: 1}}
        - {Id: work, Status: Enabled, Prefix: store/work/, ExpirationInDays: 8}
        - {Id: results, Status: Enabled, Prefix: store/results/, ExpirationInDays: 8}
        - {Id: logs, Status: Enabled, Prefix: logs/, ExpirationInDays: 8}
  ResultsBucket:
    Type: AWS::S3::Bucket
    Properties:
      PublicAccessBlockConfiguration: {BlockPublicAcls: true, BlockPublicPolicy: true, IgnorePublicAcls: true, RestrictPublicBuckets: true}
      LifecycleConfiguration: {Rules: [{Id: unfinished-uploads, Status: Enabled, AbortIncompleteMultipartUpload: {DaysAfterInitiation: 1}}]}
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
  Token: {Type: "AWS::SecretsManager::Secret", Properties: {Description: BUCKETMILL_TOKEN, GenerateSecretString: {PasswordLength: 48, ExcludePunctuation: true}}}
  Tls: {Type: "AWS::SecretsManager::Secret", Properties: {Description: "The mesh's key, its certificate and its authority, as PEM; fleet.sh fills it"}}
  Booting:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
        - {Effect: Allow, Action: ["s3:GetObject"], Resource: [{"Fn::Sub": "${WorkBucket.Arn}/release/*"}]}
        - {Effect: Allow, Action: ["s3:PutObject"], Resource: [{"Fn::Sub": "${WorkBucket.Arn}/logs/*"}]}
        - {Effect: Allow, Action: ["secretsmanager:GetSecretValue"], Resource: [{Ref: Token}, {Ref: Tls}]}
  TakingNatsAddress:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
        - {Effect: Allow, Action: ["ec2:DescribeNetworkInterfaces"], Resource: "*"}
        - Effect: Allow
          Action: ["ec2:AssignPrivateIpAddresses"]
          Resource: {"Fn::Sub": "arn:aws:ec2:${AWS::Region}:${AWS::AccountId}:network-interface/*"}
          Condition: {ArnEquals: {"ec2:Vpc": {"Fn::Sub": "arn:aws:ec2:${AWS::Region}:${AWS::AccountId}:vpc/${Vpc}"}}}
  Coordinating:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
        - {Effect: Allow, Action: ["s3:ListBucket", "s3:ListBucketMultipartUploads"], Resource: [{"Fn::GetAtt": [WorkBucket, Arn]}, {"Fn::GetAtt": [ResultsBucket, Arn]}]}
        - {Effect: Allow, Action: ["s3:GetObject", "s3:PutObject", "s3:DeleteObject", "s3:AbortMultipartUpload"], Resource: [{"Fn::Sub": "${WorkBucket.Arn}/store/*"}]}
        - {Effect: Allow, Action: ["s3:GetObject", "s3:AbortMultipartUpload"], Resource: {"Fn::Sub": "${ResultsBucket.Arn}/*"}}
        - {Effect: Allow, Action: ["cloudwatch:PutMetricData"], Resource: "*", Condition: {StringEquals: {"cloudwatch:namespace": bucketmill}}}
        - {Effect: Allow, Action: ["autoscaling:DescribeAutoScalingGroups", "autoscaling:DescribeScalingActivities"], Resource: "*"}
        - Effect: Allow
          Action: ["autoscaling:SetDesiredCapacity", "autoscaling:SuspendProcesses", "autoscaling:TerminateInstanceInAutoScalingGroup"]
          Resource: "*"
          Condition: {StringEquals: {"autoscaling:ResourceTag/bucketmill:fleet": {Ref: "AWS::StackName"}}}
        - {Effect: Allow, Action: ["ec2:AssociateAddress"], Resource: {"Fn::Sub": "arn:aws:ec2:${AWS::Region}:${AWS::AccountId}:elastic-ip/${Address.AllocationId}"}}
        - {Effect: Allow, Action: ["ec2:AssociateAddress"], Resource: {"Fn::Sub": "arn:aws:ec2:${AWS::Region}:${AWS::AccountId}:instance/*"}, Condition: {StringEquals: {"ec2:ResourceTag/bucketmill:fleet": {Ref: "AWS::StackName"}}}}
        - Effect: Allow
          Action: ["ec2:AssociateAddress"]
          Resource: {"Fn::Sub": "arn:aws:ec2:${AWS::Region}:${AWS::AccountId}:network-interface/*"}
          Condition: {ArnEquals: {"ec2:Vpc": {"Fn::Sub": "arn:aws:ec2:${AWS::Region}:${AWS::AccountId}:vpc/${Vpc}"}}}
  Working:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
        - {Effect: Allow, Action: ["s3:ListBucket"], Resource: {"Fn::GetAtt": [WorkBucket, Arn]}}
        - {Effect: Allow, Action: ["s3:GetObject"], Resource: [{"Fn::Sub": "${WorkBucket.Arn}/store/bucketmill.json"}, {"Fn::Sub": "${WorkBucket.Arn}/store/jobs/*"}]}
        - {Effect: Allow, Action: ["s3:GetObject", "s3:PutObject", "s3:DeleteObject"], Resource: [{"Fn::Sub": "${WorkBucket.Arn}/store/work/*"}]}
  Reading:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
        - {Effect: Allow, Action: ["s3:GetObject"], Resource: {"Fn::Split": [",", {"Fn::Join": ["", ["arn:aws:s3:::", {"Fn::Join": ["/*,arn:aws:s3:::", {"Fn::Split": [",", {Ref: InputBuckets}]}]}, /*]]}]}}
        - {Effect: Allow, Action: ["s3:GetObject"], Resource: {"Fn::Sub": "${ResultsBucket.Arn}/*"}}
        - {Effect: Allow, Action: ["kms:Decrypt"], Resource: "*", Condition: {StringLike: {"kms:ViaService": s3.*.amazonaws.com}}}
  Listing:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
        - {Effect: Allow, Action: ["s3:ListBucket"], Resource: {"Fn::Split": [",", {"Fn::Join": ["", ["arn:aws:s3:::", {"Fn::Join": [",arn:aws:s3:::", {"Fn::Split": [",", {Ref: InputBuckets}]}]}, ""]]}]}}
        - {Effect: Allow, Action: ["s3:ListBucket"], Resource: {"Fn::GetAtt": [ResultsBucket, Arn]}}
  Publishing:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
        - {Effect: Allow, Action: ["s3:ListBucket", "s3:ListBucketMultipartUploads"], Resource: {"Fn::GetAtt": [ResultsBucket, Arn]}}
        - {Effect: Allow, Action: ["s3:GetObject", "s3:PutObject", "s3:DeleteObject", "s3:AbortMultipartUpload"], Resource: [{"Fn::Sub": "${ResultsBucket.Arn}/*"}, {"Fn::Sub": "${WorkBucket.Arn}/store/results/*"}]}
  NatsRole:
    Type: AWS::IAM::Role
    Properties: {AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Principal: {Service: ec2.amazonaws.com}, Action: "sts:AssumeRole"}]}, ManagedPolicyArns: [{Ref: Booting}, {Ref: TakingNatsAddress}]}
  NatsProfile: {Type: "AWS::IAM::InstanceProfile", Properties: {Roles: [{Ref: NatsRole}]}}
  CoordinatorRole:
    Type: AWS::IAM::Role
    Properties: {AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Principal: {Service: ec2.amazonaws.com}, Action: "sts:AssumeRole"}]}, ManagedPolicyArns: [{Ref: Booting}, {Ref: Coordinating}]}
  CoordinatorProfile: {Type: "AWS::IAM::InstanceProfile", Properties: {Roles: [{Ref: CoordinatorRole}]}}
  ListerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Principal: {Service: ec2.amazonaws.com}, Action: "sts:AssumeRole"}]}
      ManagedPolicyArns: [{Ref: Booting}, {Ref: Working}, {Ref: Reading}, {Ref: Listing}]
    Condition: IsFull
  ListerProfile: {Type: "AWS::IAM::InstanceProfile", Properties: {Roles: [{Ref: ListerRole}]}, Condition: IsFull}
  ParserRole:
    Type: AWS::IAM::Role
    Properties: {AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Principal: {Service: ec2.amazonaws.com}, Action: "sts:AssumeRole"}]}, ManagedPolicyArns: [{Ref: Booting}, {Ref: Working}, {Ref: Reading}]}
    Condition: IsFull
  ParserProfile: {Type: "AWS::IAM::InstanceProfile", Properties: {Roles: [{Ref: ParserRole}]}, Condition: IsFull}
  AggregatorRole:
    Type: AWS::IAM::Role
    Properties: {AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Principal: {Service: ec2.amazonaws.com}, Action: "sts:AssumeRole"}]}, ManagedPolicyArns: [{Ref: Booting}, {Ref: Working}]}
    Condition: IsFull
  AggregatorProfile: {Type: "AWS::IAM::InstanceProfile", Properties: {Roles: [{Ref: AggregatorRole}]}, Condition: IsFull}
  PublisherRole:
    Type: AWS::IAM::Role
    Properties: {AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Principal: {Service: ec2.amazonaws.com}, Action: "sts:AssumeRole"}]}, ManagedPolicyArns: [{Ref: Booting}, {Ref: Working}, {Ref: Publishing}]}
    Condition: IsFull
  PublisherProfile: {Type: "AWS::IAM::InstanceProfile", Properties: {Roles: [{Ref: PublisherRole}]}, Condition: IsFull}
  WorkerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument: {Version: "2012-10-17", Statement: [{Effect: Allow, Principal: {Service: ec2.amazonaws.com}, Action: "sts:AssumeRole"}]}
      ManagedPolicyArns: [{Ref: Booting}, {Ref: Working}, {Ref: Reading}, {Ref: Listing}, {Ref: Publishing}]
    Condition: IsSmall
  WorkerProfile: {Type: "AWS::IAM::InstanceProfile", Properties: {Roles: [{Ref: WorkerRole}]}, Condition: IsSmall}
  NatsLaunch:
    Type: AWS::EC2::LaunchTemplate
    Properties:
      LaunchTemplateData:
        ImageId: {Ref: Image}
        IamInstanceProfile: {Arn: {"Fn::GetAtt": [NatsProfile, Arn]}}
        SecurityGroupIds: [{"Fn::GetAtt": [NatsAccess, GroupId]}]
        MetadataOptions: {HttpEndpoint: enabled, HttpTokens: required, HttpPutResponseHopLimit: 1}
        InstanceInitiatedShutdownBehavior: terminate
        BlockDeviceMappings: [{DeviceName: /dev/xvda, Ebs: {VolumeType: gp3, VolumeSize: 30, Encrypted: true, DeleteOnTermination: true}}]
        UserData:
          Fn::Base64:
            Fn::Sub:
            - |
              #!/bin/bash
              export ROLE=nats AWS_DEFAULT_REGION=${AWS::Region} BUCKET=${WorkBucket} RELEASE=${Release} CERTIFICATE=${Certificate} NATS_NODES=${Nodes} TOKEN_SECRET=${Token} TLS_SECRET=${Tls}
              command -v aws || { apt-get update && apt-get install -y awscli; }
              for _ in $(seq 12); do aws s3 cp s3://$BUCKET/release/$RELEASE.sh /opt/boot.sh && exec bash /opt/boot.sh; sleep 10; done
              poweroff
            - {Nodes: {"Fn::If": [HasNatsCluster, "10.77.48.10,10.77.48.26,10.77.48.42", 10.77.48.10]}}
  Nats0Group:
    Type: AWS::AutoScaling::AutoScalingGroup
    DependsOn: [WayOut, NatsSubnet0Routes]
    Properties:
      MinSize: {"Fn::If": [HasRelease, "1", "0"]}
      MaxSize: {"Fn::If": [HasRelease, "1", "0"]}
      VPCZoneIdentifier: [{Ref: NatsSubnet0}]
      MixedInstancesPolicy:
        LaunchTemplate:
          LaunchTemplateSpecification: {LaunchTemplateId: {Ref: NatsLaunch}, Version: {"Fn::GetAtt": [NatsLaunch, LatestVersionNumber]}}
          Overrides:
          - Fn::If:
            - HasNatsType
            - {InstanceType: {Ref: NatsType}}
            - {InstanceRequirements: {VCpuCount: {Min: 2, Max: 2}, MemoryMiB: {Min: 8192}, CpuManufacturers: [amd, intel], InstanceGenerations: [current], AcceleratorCount: {Max: 0}, ExcludedInstanceTypes: ["*-flex.*", x*, hpc*]}}
      Tags:
      - {Key: Name, Value: {"Fn::Sub": "${AWS::StackName}-nats"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:fleet", Value: {Ref: "AWS::StackName"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:services", Value: nats, PropagateAtLaunch: true}
  Nats1Group:
    Type: AWS::AutoScaling::AutoScalingGroup
    DependsOn: [WayOut, NatsSubnet1Routes]
    Properties:
      MinSize: {"Fn::If": [HasRelease, "1", "0"]}
      MaxSize: {"Fn::If": [HasRelease, "1", "0"]}
      VPCZoneIdentifier: [{Ref: NatsSubnet1}]
      MixedInstancesPolicy:
        LaunchTemplate:
          LaunchTemplateSpecification: {LaunchTemplateId: {Ref: NatsLaunch}, Version: {"Fn::GetAtt": [NatsLaunch, LatestVersionNumber]}}
          Overrides:
          - Fn::If:
            - HasNatsType
            - {InstanceType: {Ref: NatsType}}
            - {InstanceRequirements: {VCpuCount: {Min: 2, Max: 2}, MemoryMiB: {Min: 8192}, CpuManufacturers: [amd, intel], InstanceGenerations: [current], AcceleratorCount: {Max: 0}, ExcludedInstanceTypes: ["*-flex.*", x*, hpc*]}}
      Tags:
      - {Key: Name, Value: {"Fn::Sub": "${AWS::StackName}-nats"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:fleet", Value: {Ref: "AWS::StackName"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:services", Value: nats, PropagateAtLaunch: true}
    Condition: HasNatsCluster
  Nats2Group:
    Type: AWS::AutoScaling::AutoScalingGroup
    DependsOn: [WayOut, NatsSubnet2Routes]
    Properties:
      MinSize: {"Fn::If": [HasRelease, "1", "0"]}
      MaxSize: {"Fn::If": [HasRelease, "1", "0"]}
      VPCZoneIdentifier: [{Ref: NatsSubnet2}]
      MixedInstancesPolicy:
        LaunchTemplate:
          LaunchTemplateSpecification: {LaunchTemplateId: {Ref: NatsLaunch}, Version: {"Fn::GetAtt": [NatsLaunch, LatestVersionNumber]}}
          Overrides:
          - Fn::If:
            - HasNatsType
            - {InstanceType: {Ref: NatsType}}
            - {InstanceRequirements: {VCpuCount: {Min: 2, Max: 2}, MemoryMiB: {Min: 8192}, CpuManufacturers: [amd, intel], InstanceGenerations: [current], AcceleratorCount: {Max: 0}, ExcludedInstanceTypes: ["*-flex.*", x*, hpc*]}}
      Tags:
      - {Key: Name, Value: {"Fn::Sub": "${AWS::StackName}-nats"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:fleet", Value: {Ref: "AWS::StackName"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:services", Value: nats, PropagateAtLaunch: true}
    Condition: HasNatsCluster
  CoordinatorLaunch:
    Type: AWS::EC2::LaunchTemplate
    Properties:
      LaunchTemplateData:
        ImageId: {Ref: Image}
        IamInstanceProfile: {Arn: {"Fn::GetAtt": [CoordinatorProfile, Arn]}}
        SecurityGroupIds: [{"Fn::GetAtt": [MeshAccess, GroupId]}, {"Fn::GetAtt": [ClientAccess, GroupId]}]
        MetadataOptions: {HttpEndpoint: enabled, HttpTokens: required, HttpPutResponseHopLimit: 1}
        InstanceInitiatedShutdownBehavior: terminate
        BlockDeviceMappings: [{DeviceName: /dev/xvda, Ebs: {VolumeType: gp3, VolumeSize: 20, Encrypted: true, DeleteOnTermination: true}}]
        UserData:
          Fn::Base64:
            Fn::Sub:
            - |
              #!/bin/bash
              export ROLE=coordinator AWS_DEFAULT_REGION=${AWS::Region} BUCKET=${WorkBucket} RELEASE=${Release} CERTIFICATE=${Certificate} NATS_NODES=${Nodes} TOKEN_SECRET=${Token} TLS_SECRET=${Tls} READ=${Read} WRITE=s3://${ResultsBucket}/ FLEET=${AWS::StackName} ADDRESS_ID=${Address.AllocationId}
              command -v aws || { apt-get update && apt-get install -y awscli; }
              for _ in $(seq 12); do aws s3 cp s3://$BUCKET/release/$RELEASE.sh /opt/boot.sh && exec bash /opt/boot.sh; sleep 10; done
              poweroff
            - {Nodes: {"Fn::If": [HasNatsCluster, "10.77.48.10,10.77.48.26,10.77.48.42", 10.77.48.10]}, Read: {"Fn::Join": ["", ["s3://", {"Fn::Join": ["/,s3://", {"Fn::Split": [",", {Ref: InputBuckets}]}]}, /]]}}
  CoordinatorGroup:
    Type: AWS::AutoScaling::AutoScalingGroup
    DependsOn: [WayOut, Subnet0Routes, Subnet1Routes, Subnet2Routes]
    Properties:
      MinSize: {"Fn::If": [HasRelease, "1", "0"]}
      MaxSize: {"Fn::If": [HasRelease, "1", "0"]}
      VPCZoneIdentifier: [{Ref: Subnet0}, {Ref: Subnet1}, {Ref: Subnet2}]
      MixedInstancesPolicy:
        LaunchTemplate:
          LaunchTemplateSpecification: {LaunchTemplateId: {Ref: CoordinatorLaunch}, Version: {"Fn::GetAtt": [CoordinatorLaunch, LatestVersionNumber]}}
          Overrides:
          - Fn::If:
            - HasCoordinatorType
            - {InstanceType: {Ref: CoordinatorType}}
            - {InstanceRequirements: {VCpuCount: {Min: 2, Max: 2}, MemoryMiB: {Min: 8192}, CpuManufacturers: [amd, intel], InstanceGenerations: [current], AcceleratorCount: {Max: 0}, ExcludedInstanceTypes: ["*-flex.*", x*, hpc*]}}
      Tags:
      - {Key: Name, Value: {"Fn::Sub": "${AWS::StackName}-coordinator"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:fleet", Value: {Ref: "AWS::StackName"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:services", Value: coordinator, PropagateAtLaunch: true}
  Address: {Type: "AWS::EC2::EIP", DependsOn: GatewayAttachment, Properties: {Domain: vpc}}
  ListerLaunch:
    Type: AWS::EC2::LaunchTemplate
    Properties:
      LaunchTemplateData:
        ImageId: {Ref: Image}
        IamInstanceProfile: {Arn: {"Fn::GetAtt": [ListerProfile, Arn]}}
        SecurityGroupIds: [{"Fn::GetAtt": [MeshAccess, GroupId]}]
        MetadataOptions: {HttpEndpoint: enabled, HttpTokens: required, HttpPutResponseHopLimit: 1}
        InstanceInitiatedShutdownBehavior: terminate
        BlockDeviceMappings: [{DeviceName: /dev/xvda, Ebs: {VolumeType: gp3, VolumeSize: 30, Encrypted: true, DeleteOnTermination: true}}]
        UserData:
          Fn::Base64:
            Fn::Sub:
            - |
              #!/bin/bash
              export ROLE=lister AWS_DEFAULT_REGION=${AWS::Region} BUCKET=${WorkBucket} RELEASE=${Release} CERTIFICATE=${Certificate} NATS_NODES=${Nodes} TOKEN_SECRET=${Token} TLS_SECRET=${Tls}
              command -v aws || { apt-get update && apt-get install -y awscli; }
              for _ in $(seq 12); do aws s3 cp s3://$BUCKET/release/$RELEASE.sh /opt/boot.sh && exec bash /opt/boot.sh; sleep 10; done
              poweroff
            - {Nodes: {"Fn::If": [HasNatsCluster, "10.77.48.10,10.77.48.26,10.77.48.42", 10.77.48.10]}}
    Condition: IsFull
  ListerGroup:
    Type: AWS::AutoScaling::AutoScalingGroup
    DependsOn: [WayOut, Subnet0Routes, Subnet1Routes, Subnet2Routes]
    Properties:
      MinSize: "0"
      MaxSize: {Ref: MaxOthers}
      VPCZoneIdentifier: [{Ref: Subnet0}, {Ref: Subnet1}, {Ref: Subnet2}]
      MixedInstancesPolicy:
        InstancesDistribution: {OnDemandPercentageAboveBaseCapacity: {Ref: OnDemandPercent}, OnDemandAllocationStrategy: lowest-price, SpotAllocationStrategy: price-capacity-optimized}
        LaunchTemplate:
          LaunchTemplateSpecification: {LaunchTemplateId: {Ref: ListerLaunch}, Version: {"Fn::GetAtt": [ListerLaunch, LatestVersionNumber]}}
          Overrides: [{InstanceRequirements: {VCpuCount: {Min: 2, Max: 2}, MemoryMiB: {Min: 8192}, CpuManufacturers: [amd, intel], InstanceGenerations: [current], AcceleratorCount: {Max: 0}, ExcludedInstanceTypes: ["*-flex.*", x*, hpc*]}}]
      Tags:
      - {Key: Name, Value: {"Fn::Sub": "${AWS::StackName}-lister"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:fleet", Value: {Ref: "AWS::StackName"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:services", Value: lister, PropagateAtLaunch: true}
      - {Key: "bucketmill:tasks-per-machine", Value: "2000", PropagateAtLaunch: true}
    Condition: IsFull
  ListerStop: {Type: "AWS::AutoScaling::ScalingPolicy", Properties: {AutoScalingGroupName: {Ref: ListerGroup}, PolicyType: SimpleScaling, AdjustmentType: ExactCapacity, ScalingAdjustment: 0}, Condition: IsFull}
  ParserLaunch:
    Type: AWS::EC2::LaunchTemplate
    Properties:
      LaunchTemplateData:
        ImageId: {Ref: Image}
        IamInstanceProfile: {Arn: {"Fn::GetAtt": [ParserProfile, Arn]}}
        SecurityGroupIds: [{"Fn::GetAtt": [MeshAccess, GroupId]}]
        MetadataOptions: {HttpEndpoint: enabled, HttpTokens: required, HttpPutResponseHopLimit: 1}
        InstanceInitiatedShutdownBehavior: terminate
        BlockDeviceMappings: [{DeviceName: /dev/xvda, Ebs: {VolumeType: gp3, VolumeSize: 50, Encrypted: true, DeleteOnTermination: true}}]
        UserData:
          Fn::Base64:
            Fn::Sub:
            - |
              #!/bin/bash
              export ROLE=parser AWS_DEFAULT_REGION=${AWS::Region} BUCKET=${WorkBucket} RELEASE=${Release} CERTIFICATE=${Certificate} NATS_NODES=${Nodes} TOKEN_SECRET=${Token} TLS_SECRET=${Tls}
              command -v aws || { apt-get update && apt-get install -y awscli; }
              for _ in $(seq 12); do aws s3 cp s3://$BUCKET/release/$RELEASE.sh /opt/boot.sh && exec bash /opt/boot.sh; sleep 10; done
              poweroff
            - {Nodes: {"Fn::If": [HasNatsCluster, "10.77.48.10,10.77.48.26,10.77.48.42", 10.77.48.10]}}
    Condition: IsFull
  ParserGroup:
    Type: AWS::AutoScaling::AutoScalingGroup
    DependsOn: [WayOut, Subnet0Routes, Subnet1Routes, Subnet2Routes]
    Properties:
      MinSize: "0"
      MaxSize: {Ref: MaxParsers}
      VPCZoneIdentifier: [{Ref: Subnet0}, {Ref: Subnet1}, {Ref: Subnet2}]
      MixedInstancesPolicy:
        InstancesDistribution: {OnDemandPercentageAboveBaseCapacity: {Ref: OnDemandPercent}, OnDemandAllocationStrategy: lowest-price, SpotAllocationStrategy: price-capacity-optimized}
        LaunchTemplate:
          LaunchTemplateSpecification: {LaunchTemplateId: {Ref: ParserLaunch}, Version: {"Fn::GetAtt": [ParserLaunch, LatestVersionNumber]}}
          Overrides: [{InstanceRequirements: {VCpuCount: {Min: 16, Max: 16}, MemoryMiB: {Min: 32768}, CpuManufacturers: [amd, intel], InstanceGenerations: [current], AcceleratorCount: {Max: 0}, ExcludedInstanceTypes: ["*-flex.*", x*, hpc*]}}]
      Tags:
      - {Key: Name, Value: {"Fn::Sub": "${AWS::StackName}-parser"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:fleet", Value: {Ref: "AWS::StackName"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:services", Value: parser, PropagateAtLaunch: true}
      - {Key: "bucketmill:tasks-per-machine", Value: "400", PropagateAtLaunch: true}
    Condition: IsFull
  ParserStop: {Type: "AWS::AutoScaling::ScalingPolicy", Properties: {AutoScalingGroupName: {Ref: ParserGroup}, PolicyType: SimpleScaling, AdjustmentType: ExactCapacity, ScalingAdjustment: 0}, Condition: IsFull}
  AggregatorLaunch:
    Type: AWS::EC2::LaunchTemplate
    Properties:
      LaunchTemplateData:
        ImageId: {Ref: Image}
        IamInstanceProfile: {Arn: {"Fn::GetAtt": [AggregatorProfile, Arn]}}
        SecurityGroupIds: [{"Fn::GetAtt": [MeshAccess, GroupId]}]
        MetadataOptions: {HttpEndpoint: enabled, HttpTokens: required, HttpPutResponseHopLimit: 1}
        InstanceInitiatedShutdownBehavior: terminate
        BlockDeviceMappings: [{DeviceName: /dev/xvda, Ebs: {VolumeType: gp3, VolumeSize: {Ref: ScratchGb}, Encrypted: true, DeleteOnTermination: true}}]
        UserData:
          Fn::Base64:
            Fn::Sub:
            - |
              #!/bin/bash
              export ROLE=aggregator AWS_DEFAULT_REGION=${AWS::Region} BUCKET=${WorkBucket} RELEASE=${Release} CERTIFICATE=${Certificate} NATS_NODES=${Nodes} TOKEN_SECRET=${Token} TLS_SECRET=${Tls}
              command -v aws || { apt-get update && apt-get install -y awscli; }
              for _ in $(seq 12); do aws s3 cp s3://$BUCKET/release/$RELEASE.sh /opt/boot.sh && exec bash /opt/boot.sh; sleep 10; done
              poweroff
            - {Nodes: {"Fn::If": [HasNatsCluster, "10.77.48.10,10.77.48.26,10.77.48.42", 10.77.48.10]}}
    Condition: IsFull
  AggregatorGroup:
    Type: AWS::AutoScaling::AutoScalingGroup
    DependsOn: [WayOut, Subnet0Routes, Subnet1Routes, Subnet2Routes]
    Properties:
      MinSize: "0"
      MaxSize: {Ref: MaxOthers}
      VPCZoneIdentifier: [{Ref: Subnet0}, {Ref: Subnet1}, {Ref: Subnet2}]
      MixedInstancesPolicy:
        InstancesDistribution: {OnDemandPercentageAboveBaseCapacity: {Ref: OnDemandPercent}, OnDemandAllocationStrategy: lowest-price, SpotAllocationStrategy: price-capacity-optimized}
        LaunchTemplate:
          LaunchTemplateSpecification: {LaunchTemplateId: {Ref: AggregatorLaunch}, Version: {"Fn::GetAtt": [AggregatorLaunch, LatestVersionNumber]}}
          Overrides: [{InstanceRequirements: {VCpuCount: {Min: 8, Max: 8}, MemoryMiB: {Min: 32768}, CpuManufacturers: [amd, intel], InstanceGenerations: [current], AcceleratorCount: {Max: 0}, ExcludedInstanceTypes: ["*-flex.*", x*, hpc*]}}]
      Tags:
      - {Key: Name, Value: {"Fn::Sub": "${AWS::StackName}-aggregator"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:fleet", Value: {Ref: "AWS::StackName"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:services", Value: aggregator, PropagateAtLaunch: true}
      - {Key: "bucketmill:tasks-per-machine", Value: "100", PropagateAtLaunch: true}
    Condition: IsFull
  AggregatorStop: {Type: "AWS::AutoScaling::ScalingPolicy", Properties: {AutoScalingGroupName: {Ref: AggregatorGroup}, PolicyType: SimpleScaling, AdjustmentType: ExactCapacity, ScalingAdjustment: 0}, Condition: IsFull}
  PublisherLaunch:
    Type: AWS::EC2::LaunchTemplate
    Properties:
      LaunchTemplateData:
        ImageId: {Ref: Image}
        IamInstanceProfile: {Arn: {"Fn::GetAtt": [PublisherProfile, Arn]}}
        SecurityGroupIds: [{"Fn::GetAtt": [MeshAccess, GroupId]}]
        MetadataOptions: {HttpEndpoint: enabled, HttpTokens: required, HttpPutResponseHopLimit: 1}
        InstanceInitiatedShutdownBehavior: terminate
        BlockDeviceMappings: [{DeviceName: /dev/xvda, Ebs: {VolumeType: gp3, VolumeSize: {Ref: ScratchGb}, Encrypted: true, DeleteOnTermination: true}}]
        UserData:
          Fn::Base64:
            Fn::Sub:
            - |
              #!/bin/bash
              export ROLE=publisher AWS_DEFAULT_REGION=${AWS::Region} BUCKET=${WorkBucket} RELEASE=${Release} CERTIFICATE=${Certificate} NATS_NODES=${Nodes} TOKEN_SECRET=${Token} TLS_SECRET=${Tls}
              command -v aws || { apt-get update && apt-get install -y awscli; }
              for _ in $(seq 12); do aws s3 cp s3://$BUCKET/release/$RELEASE.sh /opt/boot.sh && exec bash /opt/boot.sh; sleep 10; done
              poweroff
            - {Nodes: {"Fn::If": [HasNatsCluster, "10.77.48.10,10.77.48.26,10.77.48.42", 10.77.48.10]}}
    Condition: IsFull
  PublisherGroup:
    Type: AWS::AutoScaling::AutoScalingGroup
    DependsOn: [WayOut, Subnet0Routes, Subnet1Routes, Subnet2Routes]
    Properties:
      MinSize: "0"
      MaxSize: {Ref: MaxOthers}
      VPCZoneIdentifier: [{Ref: Subnet0}, {Ref: Subnet1}, {Ref: Subnet2}]
      MixedInstancesPolicy:
        InstancesDistribution: {OnDemandPercentageAboveBaseCapacity: {Ref: OnDemandPercent}, OnDemandAllocationStrategy: lowest-price, SpotAllocationStrategy: price-capacity-optimized}
        LaunchTemplate:
          LaunchTemplateSpecification: {LaunchTemplateId: {Ref: PublisherLaunch}, Version: {"Fn::GetAtt": [PublisherLaunch, LatestVersionNumber]}}
          Overrides: [{InstanceRequirements: {VCpuCount: {Min: 8, Max: 8}, MemoryMiB: {Min: 32768}, CpuManufacturers: [amd, intel], InstanceGenerations: [current], AcceleratorCount: {Max: 0}, ExcludedInstanceTypes: ["*-flex.*", x*, hpc*]}}]
      Tags:
      - {Key: Name, Value: {"Fn::Sub": "${AWS::StackName}-publisher"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:fleet", Value: {Ref: "AWS::StackName"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:services", Value: publisher, PropagateAtLaunch: true}
      - {Key: "bucketmill:tasks-per-machine", Value: "100", PropagateAtLaunch: true}
    Condition: IsFull
  PublisherStop: {Type: "AWS::AutoScaling::ScalingPolicy", Properties: {AutoScalingGroupName: {Ref: PublisherGroup}, PolicyType: SimpleScaling, AdjustmentType: ExactCapacity, ScalingAdjustment: 0}, Condition: IsFull}
  WorkerLaunch:
    Type: AWS::EC2::LaunchTemplate
    Properties:
      LaunchTemplateData:
        ImageId: {Ref: Image}
        IamInstanceProfile: {Arn: {"Fn::GetAtt": [WorkerProfile, Arn]}}
        SecurityGroupIds: [{"Fn::GetAtt": [MeshAccess, GroupId]}]
        MetadataOptions: {HttpEndpoint: enabled, HttpTokens: required, HttpPutResponseHopLimit: 1}
        InstanceInitiatedShutdownBehavior: terminate
        BlockDeviceMappings: [{DeviceName: /dev/xvda, Ebs: {VolumeType: gp3, VolumeSize: {Ref: ScratchGb}, Encrypted: true, DeleteOnTermination: true}}]
        UserData:
          Fn::Base64:
            Fn::Sub:
            - |
              #!/bin/bash
              export ROLE=worker AWS_DEFAULT_REGION=${AWS::Region} BUCKET=${WorkBucket} RELEASE=${Release} CERTIFICATE=${Certificate} NATS_NODES=${Nodes} TOKEN_SECRET=${Token} TLS_SECRET=${Tls}
              command -v aws || { apt-get update && apt-get install -y awscli; }
              for _ in $(seq 12); do aws s3 cp s3://$BUCKET/release/$RELEASE.sh /opt/boot.sh && exec bash /opt/boot.sh; sleep 10; done
              poweroff
            - {Nodes: {"Fn::If": [HasNatsCluster, "10.77.48.10,10.77.48.26,10.77.48.42", 10.77.48.10]}}
    Condition: IsSmall
  WorkerGroup:
    Type: AWS::AutoScaling::AutoScalingGroup
    DependsOn: [WayOut, Subnet0Routes, Subnet1Routes, Subnet2Routes]
    Properties:
      MinSize: "0"
      MaxSize: {Ref: MaxOthers}
      VPCZoneIdentifier: [{Ref: Subnet0}, {Ref: Subnet1}, {Ref: Subnet2}]
      MixedInstancesPolicy:
        InstancesDistribution: {OnDemandPercentageAboveBaseCapacity: {Ref: OnDemandPercent}, OnDemandAllocationStrategy: lowest-price, SpotAllocationStrategy: price-capacity-optimized}
        LaunchTemplate:
          LaunchTemplateSpecification: {LaunchTemplateId: {Ref: WorkerLaunch}, Version: {"Fn::GetAtt": [WorkerLaunch, LatestVersionNumber]}}
          Overrides: [{InstanceRequirements: {VCpuCount: {Min: 4, Max: 4}, MemoryMiB: {Min: 16384}, CpuManufacturers: [amd, intel], InstanceGenerations: [current], AcceleratorCount: {Max: 0}, ExcludedInstanceTypes: ["*-flex.*", x*, hpc*]}}]
      Tags:
      - {Key: Name, Value: {"Fn::Sub": "${AWS::StackName}-worker"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:fleet", Value: {Ref: "AWS::StackName"}, PropagateAtLaunch: true}
      - {Key: "bucketmill:services", Value: lister parser aggregator publisher, PropagateAtLaunch: true}
      - {Key: "bucketmill:tasks-per-machine", Value: "100", PropagateAtLaunch: true}
    Condition: IsSmall
  WorkerStop: {Type: "AWS::AutoScaling::ScalingPolicy", Properties: {AutoScalingGroupName: {Ref: WorkerGroup}, PolicyType: SimpleScaling, AdjustmentType: ExactCapacity, ScalingAdjustment: 0}, Condition: IsSmall}
  NobodyScales:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: No coordinator is sizing the groups of workers, so they are emptied
      Namespace: bucketmill
      MetricName: Scaling
      Dimensions: [{Name: Fleet, Value: {Ref: "AWS::StackName"}}]
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 20
      ComparisonOperator: LessThanThreshold
      Threshold: 1
      TreatMissingData: breaching
      AlarmActions: {"Fn::If": [IsSmall, [{Ref: WorkerStop}], [{Ref: ListerStop}, {Ref: ParserStop}, {Ref: AggregatorStop}, {Ref: PublisherStop}]]}
Outputs: {Address: {Value: {Ref: Address}}, WorkBucket: {Value: {Ref: WorkBucket}}, ResultsBucket: {Value: {Ref: ResultsBucket}}, Token: {Value: {Ref: Token}}, Tls: {Value: {Ref: Tls}}}
