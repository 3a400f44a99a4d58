AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: uam, an audit service. See docs/deploy.md.

Parameters:
  RetentionDays:
    Description: How long events stay searchable and repeats are recognised. Nothing is removed before every export has it.
    Type: Number
    Default: 90
    MinValue: 1
    MaxValue: 65535
  AlarmEmail:
    Description: An address to subscribe to the alarm topic.
    Type: String
    Default: ""
  ArchiveLockDays:
    Description: Days for which S3 Object Lock protects each archived file. 0 leaves it off.
    Type: Number
    Default: 0
    MinValue: 0
    MaxValue: 36500
  ArchiveLockMode:
    Description: Under COMPLIANCE nobody, not even the account's root user, can delete a locked file.
    Type: String
    Default: GOVERNANCE
    AllowedValues: [GOVERNANCE, COMPLIANCE]
  DestinationRolePrefix:
    Description: An export can use only a role whose path and name start with this.
    Type: String
    Default: uam-export
    AllowedPattern: '[\w+=,.@/-]+'
  AllowedEndpoints:
    Description: The only custom endpoints that exports and collectors may call, and the only private ones for channels, as origins with commas between.
    Type: String
    Default: ""
  PublicUrl:
    Description: Where people open the dashboard, if a proxy stands before the gateway. Sign-in returns there, and alerts link to it.
    Type: String
    Default: ""
    AllowedPattern: '(https://[^\s?#@]+)?'
  EntraAuthority:
    Description: Where ADLS exports sign in, if not at login.microsoftonline.com. It must also be in AllowedEndpoints.
    Type: String
    Default: ""
  ExtraCaCerts:
    Description: Private certificate authorities that exports, collectors and channels also trust, in PEM. Line breaks may be left out.
    Type: String
    Default: ""
    # A function's variables hold 4 KB in all.
    MaxLength: 3000
  IngestConcurrency:
    Description: Lambda executions reserved for ingest, which is also the most that it gets. 0 reserves none.
    Type: Number
    Default: 0
    MinValue: 0
  TaskConcurrency:
    Description: Lambda executions reserved for each of export, collect, index and monitor, which is also the most that each gets. 0 reserves none.
    Type: Number
    Default: 0
    MinValue: 0
  RequestsPerSecond:
    Description: The gateway's limit for each route, over all tenants.
    Type: Number
    Default: 1000
    MinValue: 1
  LogRetentionDays:
    Description: How long the functions' logs and the access log are kept.
    Type: Number
    Default: 90
    AllowedValues: [7, 14, 30, 60, 90, 180, 365, 731, 1827, 3653]
  RestoredTable:
    Description: A table to use instead of the stack's own, after a restore.
    Type: String
    Default: ""
  RotatedSigningKey:
    Description: The ARN of a KMS key (ECC_NIST_P256) to sign manifests with instead of the stack's own.
    Type: String
    Default: ""
    AllowedPattern: '(arn:[a-z-]+:kms:[a-z0-9-]+:\d{12}:key/[\w-]+)?'

Globals:
  Function:
    Handler: bootstrap
    Runtime: provided.al2023
    Architectures: [x86_64]
    Environment:
      Variables:
        UAM_TABLE: !GetAtt Data.Outputs.Table
        UAM_BUCKET: !GetAtt Data.Outputs.WorkingBucket
        UAM_ARCHIVE_BUCKET: !GetAtt Data.Outputs.ArchiveBucket
        UAM_SEALING_KEY: !GetAtt Data.Outputs.SealingKey
        UAM_SIGNING_KEY: !GetAtt Data.Outputs.SigningKey
        UAM_RETENTION_DAYS: !Ref RetentionDays
        UAM_ALLOWED_ENDPOINTS: !Ref AllowedEndpoints
        UAM_ENTRA_AUTHORITY: !Ref EntraAuthority
        UAM_EXTRA_CA_CERTS: !Ref ExtraCaCerts

Conditions:
  HasPublicUrl: !Not [!Equals [!Ref PublicUrl, ""]]
  # To Lambda itself, a reserved concurrency of 0 means that the function never runs.
  ReservesIngest: !Not [!Equals [!Ref IngestConcurrency, "0"]]
  ReservesTasks: !Not [!Equals [!Ref TaskConcurrency, "0"]]

Resources:
  Data:
    Type: AWS::Serverless::Application
    Properties:
      Location: infra/data.yaml
      Parameters:
        ArchiveLockDays: !Ref ArchiveLockDays
        ArchiveLockMode: !Ref ArchiveLockMode
        RestoredTable: !Ref RestoredTable
        RotatedSigningKey: !Ref RotatedSigningKey

  Roles:
    Type: AWS::Serverless::Application
    Properties:
      Location: infra/roles.yaml
      Parameters:
        Service: !Ref AWS::StackName
        TableArn: !GetAtt Data.Outputs.TableArn
        WorkingBucket: !GetAtt Data.Outputs.WorkingBucket
        ArchiveBucket: !GetAtt Data.Outputs.ArchiveBucket
        SealingKey: !GetAtt Data.Outputs.SealingKey
        SigningKey: !GetAtt Data.Outputs.SigningKey
        DestinationRolePrefix: !Ref DestinationRolePrefix

  Api:
    Type: AWS::Serverless::Application
    Properties:
      Location: infra/api.yaml
      Parameters:
        Service: !Ref AWS::StackName
        IngestFunction: !GetAtt Ingest.Arn
        ConfigFunction: !GetAtt Config.Arn
        SearchFunction: !GetAtt Search.Arn
        DashboardFunction: !GetAtt Dashboard.Arn
        RequestsPerSecond: !Ref RequestsPerSecond
        LogRetentionDays: !Ref LogRetentionDays

  Alarms:
    Type: AWS::Serverless::Application
    Properties:
      Location: infra/alarms.yaml
      Parameters:
        Service: !Ref AWS::StackName
        Table: !GetAtt Data.Outputs.Table
        ApiId: !GetAtt Api.Outputs.ApiId
        AlarmEmail: !Ref AlarmEmail

  # The functions have fixed names, since their roles must name them first. So do the schedules:
  # SAM would give them the same names in every stack.
  Ingest:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: uam-ingest}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-ingest
      Description: Stores what senders post
      CodeUri: .
      Role: !GetAtt Roles.Outputs.IngestRole
      MemorySize: 1024
      Timeout: 29
      ReservedConcurrentExecutions: !If [ReservesIngest, !Ref IngestConcurrency, !Ref AWS::NoValue]
      LoggingConfig: {LogFormat: JSON, LogGroup: !Ref IngestLog}

  IngestLog:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-ingest
      RetentionInDays: !Ref LogRetentionDays

  Config:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: uam-config}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-config
      Description: Serves exports, collectors, monitors, alerts, keys and the registry
      CodeUri: .
      Role: !GetAtt Roles.Outputs.ConfigRole
      # One whole core, for previews of monitors.
      MemorySize: 1769
      Timeout: 29
      LoggingConfig: {LogFormat: JSON, LogGroup: !Ref ConfigLog}

  ConfigLog:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-config
      RetentionInDays: !Ref LogRetentionDays

  Search:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: uam-search}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-search
      Description: Serves search
      CodeUri: .
      Role: !GetAtt Roles.Outputs.SearchRole
      MemorySize: 3008
      Timeout: 29
      Environment:
        Variables:
          UAM_INDEX_CACHE_MB: "1536"
      LoggingConfig: {LogFormat: JSON, LogGroup: !Ref SearchLog}

  SearchLog:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-search
      RetentionInDays: !Ref LogRetentionDays

  Dashboard:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: uam-dashboard}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-dashboard
      Description: Serves the dashboard's pages, and signs people in
      CodeUri: .
      Role: !GetAtt Roles.Outputs.DashboardRole
      MemorySize: 256
      Timeout: 29
      Environment:
        Variables:
          UAM_PUBLIC_URL: !Ref PublicUrl
      LoggingConfig: {LogFormat: JSON, LogGroup: !Ref DashboardLog}

  DashboardLog:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-dashboard
      RetentionInDays: !Ref LogRetentionDays

  Export:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: uam-export}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-export
      Description: Delivers exports and applies retention
      CodeUri: .
      Role: !GetAtt Roles.Outputs.ExportRole
      MemorySize: 1024
      Timeout: 900
      ReservedConcurrentExecutions: !If [ReservesTasks, !Ref TaskConcurrency, !Ref AWS::NoValue]
      LoggingConfig: {LogFormat: JSON, LogGroup: !Ref ExportLog}
      # Lambda need not retry: a task that was not done simply comes due again.
      EventInvokeConfig: {MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 120}
      Events:
        Tick:
          Type: ScheduleV2
          Properties: {Name: !Sub "${AWS::StackName}-export", ScheduleExpression: rate(1 minute), Input: "{}"}

  ExportLog:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-export
      RetentionInDays: !Ref LogRetentionDays

  Collect:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: uam-collect}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-collect
      Description: Reads query history from Snowflake and Databricks
      CodeUri: .
      Role: !GetAtt Roles.Outputs.CollectRole
      MemorySize: 1024
      Timeout: 900
      ReservedConcurrentExecutions: !If [ReservesTasks, !Ref TaskConcurrency, !Ref AWS::NoValue]
      LoggingConfig: {LogFormat: JSON, LogGroup: !Ref CollectLog}
      EventInvokeConfig: {MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 120}
      Events:
        Tick:
          Type: ScheduleV2
          Properties: {Name: !Sub "${AWS::StackName}-collect", ScheduleExpression: rate(1 minute), Input: "{}"}

  CollectLog:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-collect
      RetentionInDays: !Ref LogRetentionDays

  Index:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: uam-index}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-index
      Description: Builds the search index
      CodeUri: .
      Role: !GetAtt Roles.Outputs.IndexRole
      MemorySize: 2048
      Timeout: 900
      ReservedConcurrentExecutions: !If [ReservesTasks, !Ref TaskConcurrency, !Ref AWS::NoValue]
      EphemeralStorage: {Size: 2048}
      LoggingConfig: {LogFormat: JSON, LogGroup: !Ref IndexLog}
      EventInvokeConfig: {MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 120}
      Events:
        Tick:
          Type: ScheduleV2
          Properties: {Name: !Sub "${AWS::StackName}-index", ScheduleExpression: rate(1 minute), Input: "{}"}

  IndexLog:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-index
      RetentionInDays: !Ref LogRetentionDays

  Monitor:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties: {Binary: uam-monitor}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-monitor
      Description: Runs monitors and sends their alerts
      CodeUri: .
      Role: !GetAtt Roles.Outputs.MonitorRole
      MemorySize: 1769
      Timeout: 900
      ReservedConcurrentExecutions: !If [ReservesTasks, !Ref TaskConcurrency, !Ref AWS::NoValue]
      Environment:
        Variables:
          UAM_PUBLIC_URL: !If [HasPublicUrl, !Ref PublicUrl, !GetAtt Api.Outputs.Url]
      LoggingConfig: {LogFormat: JSON, LogGroup: !Ref MonitorLog}
      EventInvokeConfig: {MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 120}
      Events:
        Tick:
          Type: ScheduleV2
          Properties: {Name: !Sub "${AWS::StackName}-monitor", ScheduleExpression: rate(1 minute), Input: "{}"}

  MonitorLog:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /aws/lambda/${AWS::StackName}-monitor
      RetentionInDays: !Ref LogRetentionDays

Outputs:
  Url:
    Description: The API and the dashboard. Set UAM_URL to it.
    Value: !GetAtt Api.Outputs.Url
  ApiId:
    Description: For mapping a custom domain.
    Value: !GetAtt Api.Outputs.ApiId
  Table:
    Description: For `uam keys create --table`.
    Value: !GetAtt Data.Outputs.Table
  WorkingBucket:
    Description: For `uam check --table`. Set UAM_BUCKET to it.
    Value: !GetAtt Data.Outputs.WorkingBucket
  ArchiveBucket:
    Description: Where exports of the type `archive` go.
    Value: !GetAtt Data.Outputs.ArchiveBucket
  AlarmTopic:
    Description: The SNS topic of every alarm.
    Value: !GetAtt Alarms.Outputs.Topic
  ServiceRoles:
    Description: What a destination's role must trust. Pass it to infra/destination-role.yaml.
    Value: !Sub ${Roles.Outputs.ConfigRole},${Roles.Outputs.ExportRole}
