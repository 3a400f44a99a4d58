AWSTemplateFormatVersion: "2010-09-09"
Description: A role through which uam adds files to your bucket. Deploy it in the bucket's account.

Parameters:
  ServiceRoles:
    Description: The output ServiceRoles of the uam stack.
    Type: CommaDelimitedList
  ExternalId:
    Description: Your tenant's externalId, from GET /v1/tenant.
    Type: String
    AllowedPattern: '[\w+=,.@:/-]{2,}'
  Bucket:
    Description: The bucket's name.
    Type: String
    AllowedPattern: '[a-z0-9.-]{3,63}'
  Path:
    Description: The export's path, if it has one, with no slash at either end.
    Type: String
    Default: ""
    AllowedPattern: '([^/*?]+(/[^/*?]+)*)?'
  KmsKeyArn:
    Description: The key, if the bucket's default or the export's kmsKeyId is a KMS key of your own.
    Type: String
    Default: ""
  DestinationRolePrefix:
    Description: The parameter of the same name of the uam stack, with no slash at either end.
    Type: String
    Default: uam-export

Conditions:
  HasPath: !Not [!Equals [!Ref Path, ""]]
  HasKey: !Not [!Equals [!Ref KmsKeyArn, ""]]

Resources:
  Role:
    Type: AWS::IAM::Role
    Properties:
      Path: !Sub /${DestinationRolePrefix}/
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {AWS: !Ref ServiceRoles}
            Action: sts:AssumeRole
            Condition:
              StringEquals: {sts:ExternalId: !Ref ExternalId}
      Policies:
        - PolicyName: access
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Sid: CreateFiles
                Effect: Allow
                Action: s3:PutObject
                Resource: !If
                  - HasPath
                  - !Sub arn:${AWS::Partition}:s3:::${Bucket}/${Path}/*
                  - !Sub arn:${AWS::Partition}:s3:::${Bucket}/*
                Condition:
                  "Null": {s3:if-none-match: "false"}
                  # Anyone can take the name of a bucket that was deleted.
                  StringEquals: {aws:ResourceAccount: !Ref AWS::AccountId}
              - !If
                - HasKey
                - Sid: EncryptFiles
                  Effect: Allow
                  # S3 asks for Decrypt on some uploads. The role has no s3:GetObject to read with.
                  Action: [kms:GenerateDataKey, kms:Decrypt]
                  Resource: !Ref KmsKeyArn
                  Condition:
                    StringLike: {kms:ViaService: s3.*.amazonaws.com}
                - !Ref AWS::NoValue

Outputs:
  RoleArn:
    Description: The export's roleArn.
    Value: !GetAtt Role.Arn
