AWSTemplateFormatVersion: "2010-09-09"
Description: One role for each of uam's functions.

# The table is granted by partition key: see shared/store/src/layout.rs. A transaction needs the
# action of each of its items. Only Lambda can assume these roles, so no export can name one.
# Without ListBucket, S3 answers 403 rather than 404 for a file that is not there.
# `tests/run --test deploy` fails when a function makes a call that is not granted, or never uses a grant.

Parameters:
  Service: {Type: String}
  TableArn: {Type: String}
  WorkingBucket: {Type: String}
  ArchiveBucket: {Type: String}
  SealingKey: {Type: String}
  SigningKey: {Type: String}
  DestinationRolePrefix: {Type: String}

# IAM may judge all the keys of a transaction together, so one statement lists all that a function writes.
Resources:
  Ingest:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: access
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Sid: WriteLogs
                Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !Sub arn:${AWS::Partition}:logs:${AWS::Region}:${AWS::AccountId}:log-group:/aws/lambda/${Service}-ingest:*
              - Sid: Read
                Effect: Allow
                Action: dynamodb:BatchGetItem
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["key#*", "tenant#", "head#*", "mark#*", "readers#*", "registry#*", "run#*",
                       "session#*", "sign-in#*"]
              - Sid: Write
                Effect: Allow
                Action: dynamodb:PutItem
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["head#*", "entry#*", "part#*", "mark#*", "rejection#*", "run#*"]
              - Sid: WakeIndexer
                Effect: Allow
                Action: [dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:DeleteItem]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys: ["task#index#*", "due#index"]
              - Sid: ListFiles
                Effect: Allow
                Action: s3:ListBucket
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}
              - Sid: ReadChains
                Effect: Allow
                Action: s3:GetObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/chains/*
              - Sid: BeginChains
                Effect: Allow
                Action: s3:PutObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/chains/*
              - Sid: OpenChains
                Effect: Allow
                Action: [kms:Decrypt, kms:GenerateDataKey]
                Resource: !Ref SealingKey
                Condition:
                  StringLike: {kms:ViaService: s3.*}

  Config:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: access
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Sid: WriteLogs
                Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !Sub arn:${AWS::Partition}:logs:${AWS::Region}:${AWS::AccountId}:log-group:/aws/lambda/${Service}-config:*
              - Sid: Read
                Effect: Allow
                Action: [dynamodb:BatchGetItem, dynamodb:Query]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["key#*", "keys#*", "tenant#", "head#*", "mark#*", "readers#*", "rejection#*", "registry#*",
                       "session#*", "sign-in#*", "audit-reads#*",
                       "export#*", "progress#*", "job#*", "collector#*", "task#export#*", "task#collect#*",
                       "entry#*", "part#*", "monitor#*", "channel#*", "alert#*", "task#monitor#*", "task#notify#*"]
              - Sid: Write
                Effect: Allow
                Action: [dynamodb:PutItem, dynamodb:DeleteItem]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["key#*", "keys#*", "head#*", "entry#*", "part#*", "mark#*", "readers#*", "hold#*",
                       "audit-reads#*",
                       "registry#*", "export#*", "progress#*", "collector#settings#*", "collector#progress#*",
                       "task#export#*", "due#export", "task#collect#*", "due#collect",
                       "monitor#settings#*", "monitor#progress#*", "channel#settings#*", "channel#progress#*",
                       "channel#delivery#*", "alert#*", "task#monitor#*", "due#monitor", "task#notify#*", "due#notify"]
              - Sid: NoticeRestores
                Effect: Allow
                Action: dynamodb:DescribeTable
                Resource: !Ref TableArn
              - Sid: SealCredentials
                Effect: Allow
                Action: kms:GenerateDataKey
                Resource: !Ref SealingKey
                Condition:
                  StringLike: {kms:EncryptionContext:setting: [export/*, collector/*, channel/*]}
              - Sid: OpenCredentials
                Effect: Allow
                Action: kms:Decrypt
                Resource: !Ref SealingKey
                Condition:
                  StringLike: {kms:EncryptionContext:setting: collector/*}
              - Sid: TestChannels
                Effect: Allow
                Action: kms:Decrypt
                Resource: !Ref SealingKey
                Condition:
                  StringLike: {kms:EncryptionContext:setting: channel/*}
              - Sid: ShowPublicKey
                Effect: Allow
                Action: kms:GetPublicKey
                Resource: !Ref SigningKey
              - Sid: ProveArchive
                Effect: Allow
                Action: s3:PutObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${ArchiveBucket}/*/probes/*
                Condition:
                  "Null": {s3:if-none-match: "false"}
              - Sid: AssumeDestinationRoles
                Effect: Allow
                Action: sts:AssumeRole
                Resource: !Sub arn:${AWS::Partition}:iam::*:role/${DestinationRolePrefix}*
                Condition:
                  "Null": {sts:ExternalId: "false"}
              - Sid: ListFiles
                Effect: Allow
                Action: s3:ListBucket
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}
              - Sid: ReadChains
                Effect: Allow
                Action: s3:GetObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/chains/*
              - Sid: BeginChains
                Effect: Allow
                Action: s3:PutObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/chains/*
              - Sid: OpenChains
                Effect: Allow
                Action: [kms:Decrypt, kms:GenerateDataKey]
                Resource: !Ref SealingKey
                Condition:
                  StringLike: {kms:ViaService: s3.*}

  Search:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: access
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Sid: WriteLogs
                Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !Sub arn:${AWS::Partition}:logs:${AWS::Region}:${AWS::AccountId}:log-group:/aws/lambda/${Service}-search:*
              - Sid: Read
                Effect: Allow
                Action: [dynamodb:BatchGetItem, dynamodb:Query]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["key#*", "tenant#", "head#*", "entry#*", "part#*", "mark#*", "readers#*", "index#*",
                       "task#index#*", "session#*", "sign-in#*", "audit-reads#*", "once#*"]
              - Sid: RecordReads
                Effect: Allow
                Action: dynamodb:PutItem
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys: ["head#*", "entry#*", "mark#*", "once#*"]
              - Sid: Write
                Effect: Allow
                Action: [dynamodb:PutItem, dynamodb:DeleteItem]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["readers#*", "hold#*", "index#*", "task#index#*", "due#index"]
              - Sid: ReadIndex
                Effect: Allow
                Action: s3:GetObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/index/*
              - Sid: ListFiles
                Effect: Allow
                Action: s3:ListBucket
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}
              - Sid: ReadChains
                Effect: Allow
                Action: s3:GetObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/chains/*
              - Sid: OpenChains
                Effect: Allow
                Action: kms:Decrypt
                Resource: !Ref SealingKey
                Condition:
                  StringLike: {kms:ViaService: s3.*}

  Dashboard:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: access
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Sid: WriteLogs
                Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !Sub arn:${AWS::Partition}:logs:${AWS::Region}:${AWS::AccountId}:log-group:/aws/lambda/${Service}-dashboard:*
              - Sid: Read
                Effect: Allow
                Action: [dynamodb:BatchGetItem, dynamodb:Query]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["key#*", "tenant#", "head#*", "mark#*", "readers#*", "session#*", "sign-in#*", "once#*"]
              - Sid: Write
                Effect: Allow
                Action: [dynamodb:PutItem, dynamodb:DeleteItem]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["head#*", "entry#*", "mark#*", "session#*", "sign-in#*", "once#*"]
              - Sid: KeepClientSecrets
                Effect: Allow
                Action: [kms:Decrypt, kms:GenerateDataKey]
                Resource: !Ref SealingKey
                Condition:
                  StringLike: {kms:EncryptionContext:setting: sign-in/*}
              - Sid: ListFiles
                Effect: Allow
                Action: s3:ListBucket
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}
              - Sid: ReadChains
                Effect: Allow
                Action: s3:GetObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/chains/*
              - Sid: BeginChains
                Effect: Allow
                Action: s3:PutObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/chains/*
              - Sid: OpenChains
                Effect: Allow
                Action: [kms:Decrypt, kms:GenerateDataKey]
                Resource: !Ref SealingKey
                Condition:
                  StringLike: {kms:ViaService: s3.*}

  Export:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: access
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Sid: WriteLogs
                Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !Sub arn:${AWS::Partition}:logs:${AWS::Region}:${AWS::AccountId}:log-group:/aws/lambda/${Service}-export:*
              - Sid: Read
                Effect: Allow
                Action: [dynamodb:BatchGetItem, dynamodb:Query]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["tenant#", "head#*", "entry#*", "part#*", "readers#*", "hold#*", "export#*", "progress#*",
                       "task#export#*", "due#export", "task#retention#*", "due#retention"]
              - Sid: Write
                Effect: Allow
                Action: [dynamodb:PutItem, dynamodb:DeleteItem]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["readers#*", "hold#*", "progress#*", "job#*", "task#export#*", "due#export",
                       "task#retention#*", "due#retention"]
              - Sid: ApplyRetention
                Effect: Allow
                Action: dynamodb:BatchWriteItem
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["entry#*", "part#*"]
              - Sid: NoticeRestores
                Effect: Allow
                Action: dynamodb:DescribeTable
                Resource: !Ref TableArn
              - Sid: OpenCredentials
                Effect: Allow
                Action: kms:Decrypt
                Resource: !Ref SealingKey
                Condition:
                  StringLike: {kms:EncryptionContext:setting: export/*}
              - Sid: SignManifests
                Effect: Allow
                Action: [kms:GetPublicKey, kms:Sign]
                Resource: !Ref SigningKey
              - Sid: StageFiles
                Effect: Allow
                Action: [s3:GetObject, s3:PutObject, s3:DeleteObject]
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/staging/*
              - Sid: ListFiles
                Effect: Allow
                Action: s3:ListBucket
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}
              - Sid: AddToArchive
                Effect: Allow
                Action: s3:PutObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${ArchiveBucket}/*
                Condition:
                  "Null": {s3:if-none-match: "false"}
              - Sid: AssumeDestinationRoles
                Effect: Allow
                Action: sts:AssumeRole
                Resource: !Sub arn:${AWS::Partition}:iam::*:role/${DestinationRolePrefix}*
                Condition:
                  "Null": {sts:ExternalId: "false"}
              - Sid: StartTasks
                Effect: Allow
                Action: lambda:InvokeFunction
                Resource: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${Service}-export
              - Sid: ReadChains
                Effect: Allow
                Action: s3:GetObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/chains/*
              - Sid: OpenChains
                Effect: Allow
                Action: kms:Decrypt
                Resource: !Ref SealingKey
                Condition:
                  StringLike: {kms:ViaService: s3.*}

  Collect:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: access
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Sid: WriteLogs
                Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !Sub arn:${AWS::Partition}:logs:${AWS::Region}:${AWS::AccountId}:log-group:/aws/lambda/${Service}-collect:*
              - Sid: Read
                Effect: Allow
                Action: [dynamodb:BatchGetItem, dynamodb:Query]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["tenant#", "head#*", "mark#*", "readers#*", "registry#*", "collector#settings#*",
                       "collector#progress#*", "task#collect#*", "due#collect"]
              - Sid: Write
                Effect: Allow
                Action: [dynamodb:PutItem, dynamodb:DeleteItem]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["head#*", "entry#*", "part#*", "mark#*", "rejection#*", "collector#progress#*",
                       "collector#run#*", "registry#*#synced-*", "task#collect#*", "due#collect"]
              - Sid: OpenCredentials
                Effect: Allow
                Action: kms:Decrypt
                Resource: !Ref SealingKey
                Condition:
                  StringLike: {kms:EncryptionContext:setting: collector/*}
              - Sid: StartTasks
                Effect: Allow
                Action: lambda:InvokeFunction
                Resource: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${Service}-collect
              - Sid: WakeIndexer
                Effect: Allow
                Action: [dynamodb:BatchGetItem, dynamodb:PutItem, dynamodb:DeleteItem]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys: ["task#index#*", "due#index"]
              - Sid: ListFiles
                Effect: Allow
                Action: s3:ListBucket
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}
              - Sid: ReadChains
                Effect: Allow
                Action: s3:GetObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/chains/*
              - Sid: BeginChains
                Effect: Allow
                Action: s3:PutObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/chains/*
              - Sid: OpenChains
                Effect: Allow
                Action: [kms:Decrypt, kms:GenerateDataKey]
                Resource: !Ref SealingKey
                Condition:
                  StringLike: {kms:ViaService: s3.*}

  Index:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: access
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Sid: WriteLogs
                Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !Sub arn:${AWS::Partition}:logs:${AWS::Region}:${AWS::AccountId}:log-group:/aws/lambda/${Service}-index:*
              - Sid: Read
                Effect: Allow
                Action: [dynamodb:BatchGetItem, dynamodb:Query]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["tenant#", "head#*", "entry#*", "part#*", "readers#*", "index#*", "task#index#*",
                       "due#index"]
              - Sid: Write
                Effect: Allow
                Action: [dynamodb:PutItem, dynamodb:DeleteItem]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["readers#*", "hold#*", "index#*", "task#index#*", "due#index"]
              - Sid: KeepIndex
                Effect: Allow
                Action: [s3:GetObject, s3:PutObject, s3:DeleteObject]
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/index/*
              - Sid: ListFiles
                Effect: Allow
                Action: s3:ListBucket
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}
              - Sid: StartTasks
                Effect: Allow
                Action: lambda:InvokeFunction
                Resource: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${Service}-index
              - Sid: ReadChains
                Effect: Allow
                Action: s3:GetObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/chains/*
              - Sid: OpenChains
                Effect: Allow
                Action: kms:Decrypt
                Resource: !Ref SealingKey
                Condition:
                  StringLike: {kms:ViaService: s3.*}

  Monitor:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: sts:AssumeRole}]
      Policies:
        - PolicyName: access
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Sid: WriteLogs
                Effect: Allow
                Action: [logs:CreateLogStream, logs:PutLogEvents]
                Resource: !Sub arn:${AWS::Partition}:logs:${AWS::Region}:${AWS::AccountId}:log-group:/aws/lambda/${Service}-monitor:*
              - Sid: Read
                Effect: Allow
                Action: [dynamodb:BatchGetItem, dynamodb:Query]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["tenant#", "head#*", "entry#*", "part#*", "mark#*", "readers#*", "monitor#*", "channel#settings#*",
                       "channel#progress#*", "channel#queue#*", "alert#*", "task#monitor#*", "due#monitor",
                       "task#notify#*", "due#notify"]
              - Sid: Write
                Effect: Allow
                Action: [dynamodb:PutItem, dynamodb:DeleteItem]
                Resource: !Ref TableArn
                Condition:
                  ForAllValues:StringLike:
                    dynamodb:LeadingKeys:
                      ["head#*", "entry#*", "part#*", "mark#*", "hold#*", "monitor#checkpoint#*", "monitor#progress#*",
                       "channel#*", "alert#*", "task#monitor#*", "due#monitor", "task#notify#*", "due#notify"]
              - Sid: OpenCredentials
                Effect: Allow
                Action: kms:Decrypt
                Resource: !Ref SealingKey
                Condition:
                  StringLike: {kms:EncryptionContext:setting: channel/*}
              - Sid: KeepCounts
                Effect: Allow
                Action: [s3:GetObject, s3:PutObject, s3:DeleteObject]
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/monitors/*
              - Sid: ListFiles
                Effect: Allow
                Action: s3:ListBucket
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}
              - Sid: StartTasks
                Effect: Allow
                Action: lambda:InvokeFunction
                Resource: !Sub arn:${AWS::Partition}:lambda:${AWS::Region}:${AWS::AccountId}:function:${Service}-monitor
              - Sid: ReadChains
                Effect: Allow
                Action: s3:GetObject
                Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/chains/*
              - Sid: OpenChains
                Effect: Allow
                Action: kms:Decrypt
                Resource: !Ref SealingKey
                Condition:
                  StringLike: {kms:ViaService: s3.*}

Outputs:
  IngestRole:
    Value: !GetAtt Ingest.Arn
  ConfigRole:
    Value: !GetAtt Config.Arn
  SearchRole:
    Value: !GetAtt Search.Arn
  DashboardRole:
    # Spelled out, because the emulator loses GetAtt's value for a role that an update leaves alone.
    Value: !Sub arn:${AWS::Partition}:iam::${AWS::AccountId}:role/${Dashboard}
  ExportRole:
    Value: !GetAtt Export.Arn
  CollectRole:
    Value: !GetAtt Collect.Arn
  IndexRole:
    Value: !GetAtt Index.Arn
  MonitorRole:
    Value: !Sub arn:${AWS::Partition}:iam::${AWS::AccountId}:role/${Monitor}
