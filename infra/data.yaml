AWSTemplateFormatVersion: "2010-09-09"
Description: uam's table, buckets and keys. All of them outlive the stack.

# ARNs are spelled out, because the emulator loses GetAtt's values when it updates a nested stack.

Parameters:
  ArchiveLockDays: {Type: Number}
  ArchiveLockMode: {Type: String}
  RestoredTable: {Type: String, Default: ""}
  RotatedSigningKey: {Type: String, Default: ""}

Conditions:
  IsLocked: !Not [!Equals [!Ref ArchiveLockDays, "0"]]
  UsesOwnTable: !Equals [!Ref RestoredTable, ""]
  UsesOwnSigningKey: !Equals [!Ref RotatedSigningKey, ""]

Resources:
  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: p, AttributeType: S}
        - {AttributeName: s, AttributeType: S}
      KeySchema:
        - {AttributeName: p, KeyType: HASH}
        - {AttributeName: s, KeyType: RANGE}
      TimeToLiveSpecification: {AttributeName: x, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      SSESpecification: {SSEEnabled: true}
      DeletionProtectionEnabled: true

  # The chains' keys, staged export files and the search index. Nothing here may expire.
  WorkingBucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}
      OwnershipControls:
        Rules: [{ObjectOwnership: BucketOwnerEnforced}]
      PublicAccessBlockConfiguration:
        {BlockPublicAcls: true, BlockPublicPolicy: true, IgnorePublicAcls: true, RestrictPublicBuckets: true}

  WorkingBucketPolicy:
    Type: AWS::S3::BucketPolicy
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Bucket: !Ref WorkingBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource:
              - !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}
              - !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/*
            Condition:
              Bool: {aws:SecureTransport: "false"}
          # A log cannot be read without its chain file, and could be forged under another.
          - Sid: KeepChains
            Effect: Deny
            Principal: "*"
            Action: s3:DeleteObject
            Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/chains/*
          - Sid: NeverReplaceChains
            Effect: Deny
            Principal: "*"
            Action: s3:PutObject
            Resource: !Sub arn:${AWS::Partition}:s3:::${WorkingBucket}/chains/*
            Condition:
              "Null": {s3:if-none-match: "true"}

  ArchiveBucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}
      OwnershipControls:
        Rules: [{ObjectOwnership: BucketOwnerEnforced}]
      PublicAccessBlockConfiguration:
        {BlockPublicAcls: true, BlockPublicPolicy: true, IgnorePublicAcls: true, RestrictPublicBuckets: true}
      VersioningConfiguration: {Status: Enabled}
      ObjectLockEnabled: !If [IsLocked, true, !Ref AWS::NoValue]
      ObjectLockConfiguration: !If
        - IsLocked
        - ObjectLockEnabled: Enabled
          Rule:
            DefaultRetention: {Mode: !Ref ArchiveLockMode, Days: !Ref ArchiveLockDays}
        - !Ref AWS::NoValue

  ArchiveBucketPolicy:
    Type: AWS::S3::BucketPolicy
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Bucket: !Ref ArchiveBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource:
              - !Sub arn:${AWS::Partition}:s3:::${ArchiveBucket}
              - !Sub arn:${AWS::Partition}:s3:::${ArchiveBucket}/*
            Condition:
              Bool: {aws:SecureTransport: "false"}
          # A delete marker hides even a locked file, and frees its name for a create-only write.
          - Sid: NoDeleteMarkers
            Effect: Deny
            Principal: "*"
            Action: s3:DeleteObject
            Resource: !Sub arn:${AWS::Partition}:s3:::${ArchiveBucket}/*

  # Both keys have KMS's default policy, which leaves access to the account's IAM policies.
  SealingKey:
    Type: AWS::KMS::Key
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Encrypts the credentials that uam stores (${AWS::StackName})
      EnableKeyRotation: true

  SigningKey:
    Type: AWS::KMS::Key
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Signs uam's manifests (${AWS::StackName})
      KeySpec: ECC_NIST_P256
      KeyUsage: SIGN_VERIFY

Outputs:
  Table:
    Value: !If [UsesOwnTable, !Ref Table, !Ref RestoredTable]
  TableArn:
    Value: !If
      - UsesOwnTable
      - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Table}
      - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${RestoredTable}
  WorkingBucket:
    Value: !Ref WorkingBucket
  ArchiveBucket:
    Value: !Ref ArchiveBucket
  SealingKey:
    Value: !Sub arn:${AWS::Partition}:kms:${AWS::Region}:${AWS::AccountId}:key/${SealingKey}
  SigningKey:
    Value: !If
      - UsesOwnSigningKey
      - !Sub arn:${AWS::Partition}:kms:${AWS::Region}:${AWS::AccountId}:key/${SigningKey}
      - !Ref RotatedSigningKey
