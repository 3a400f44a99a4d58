AWSTemplateFormatVersion: "2010-09-09"
Description: Athena over one tenant's uam exports. Deploy it in the account and region of their bucket.

Parameters:
  ParquetExport:
    Type: String
    Default: ""
    Description: The folder of a Parquet export, as s3://BUCKET/PATH/TENANT/EXPORT_ID, or empty.
    AllowedPattern: ^(s3://[a-z0-9.-]+(/[^/]+){2,})?$
    ConstraintDescription: must be s3://BUCKET/PATH/TENANT/EXPORT_ID, with no slash at the end
  NdjsonExport:
    Type: String
    Default: ""
    Description: The folder of an NDJSON export, as s3://BUCKET/PATH/TENANT/EXPORT_ID, or empty.
    AllowedPattern: ^(s3://[a-z0-9.-]+(/[^/]+){2,})?$
    ConstraintDescription: must be s3://BUCKET/PATH/TENANT/EXPORT_ID, with no slash at the end
  FirstDay:
    Type: String
    Description: The earliest dt= folder to read, as YYYY-MM-DD.
    AllowedPattern: ^\d{4}-\d{2}-\d{2}$
  Name:
    Type: String
    Default: uam
    Description: Of the database and the workgroup.
    AllowedPattern: ^[a-z][a-z0-9_]{0,63}$
  MaxScannedBytes:
    Type: Number
    Default: 107374182400
    MinValue: 10000000
    Description: A query that reads more than this is cancelled.

Rules:
  SomeExport:
    Assertions:
      - Assert: !Or [!Not [!Equals [!Ref ParquetExport, ""]], !Not [!Equals [!Ref NdjsonExport, ""]]]
        AssertDescription: Give ParquetExport, NdjsonExport or both.

Conditions:
  HasParquet: !Not [!Equals [!Ref ParquetExport, ""]]
  HasNdjson: !Not [!Equals [!Ref NdjsonExport, ""]]

Resources:
  Database:
    Type: AWS::Glue::Database
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseInput: {Name: !Ref Name}

  ParquetTable:
    Type: AWS::Glue::Table
    Condition: HasParquet
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref Database
      TableInput:
        Name: events
        TableType: EXTERNAL_TABLE
        PartitionKeys: [{Name: dt, Type: string}]
        Parameters:
          EXTERNAL: "TRUE"
          projection.enabled: "true"
          projection.dt.type: date
          projection.dt.format: yyyy-MM-dd
          projection.dt.range: !Sub ${FirstDay},NOW
          storage.location.template: !Sub ${ParquetExport}/data/dt=${!dt}/
        StorageDescriptor:
          Location: !Sub ${ParquetExport}/data/
          InputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat
          SerdeInfo:
            SerializationLibrary: org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe
          Columns:
            - {Name: id, Type: string}
            - {Name: event_type, Type: string}
            - {Name: category, Type: string}
            - {Name: event_timestamp, Type: timestamp}
            - {Name: received_timestamp, Type: timestamp}
            - {Name: tenant_id, Type: string}
            - {Name: action, Type: string}
            - {Name: action_status, Type: string}
            - {Name: action_status_reason, Type: string}
            - {Name: actor_type, Type: string}
            - {Name: actor_id, Type: string}
            - {Name: actor_name, Type: string}
            - {Name: actor_ip, Type: string}
            - {Name: session_id, Type: string}
            - {Name: request_id, Type: string}
            - {Name: target_type, Type: string}
            - {Name: target_ids, Type: array<string>}
            - {Name: targets, Type: string}
            - {Name: related_resources, Type: string}
            - {Name: technology, Type: string}
            - {Name: query_id, Type: string}
            - {Name: query_text, Type: string}
            - {Name: duration_seconds, Type: double}
            - {Name: rows_produced, Type: bigint}
            - {Name: error_code, Type: string}
            - {Name: sensitivity, Type: string}
            - {Name: objects_accessed, Type: array<string>}
            - {Name: columns_accessed, Type: array<string>}
            - {Name: tags_accessed, Type: array<string>}
            - {Name: event, Type: string}

  # A line is one text column: a JSON SerDe would fail the query on the first field of an odd type.
  NdjsonTable:
    Type: AWS::Glue::Table
    Condition: HasNdjson
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref Database
      TableInput:
        Name: events_json
        TableType: EXTERNAL_TABLE
        PartitionKeys: [{Name: dt, Type: string}]
        Parameters:
          EXTERNAL: "TRUE"
          projection.enabled: "true"
          projection.dt.type: date
          projection.dt.format: yyyy-MM-dd
          projection.dt.range: !Sub ${FirstDay},NOW
          storage.location.template: !Sub ${NdjsonExport}/data/dt=${!dt}/
        StorageDescriptor:
          Location: !Sub ${NdjsonExport}/data/
          InputFormat: org.apache.hadoop.mapred.TextInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.HiveIgnoreKeyTextOutputFormat
          SerdeInfo:
            SerializationLibrary: org.apache.hadoop.hive.serde2.lazy.LazySimpleSerDe
          Columns:
            - {Name: event, Type: string}

  # Kept, since CloudFormation cannot delete a bucket that still holds results.
  Results:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      LifecycleConfiguration:
        Rules:
          - Status: Enabled
            ExpirationInDays: 7
            AbortIncompleteMultipartUpload: {DaysAfterInitiation: 1}

  ResultsPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: !Ref Results
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt Results.Arn, !Sub "${Results.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: false}}

  WorkGroup:
    Type: AWS::Athena::WorkGroup
    Properties:
      Name: !Ref Name
      RecursiveDeleteOption: true
      WorkGroupConfiguration:
        EnforceWorkGroupConfiguration: true
        BytesScannedCutoffPerQuery: !Ref MaxScannedBytes
        EngineVersion: {SelectedEngineVersion: Athena engine version 3}
        ResultConfiguration:
          OutputLocation: !Sub s3://${Results}/
          EncryptionConfiguration: {EncryptionOption: SSE_S3}

  ColumnReaders:
    Type: AWS::Athena::NamedQuery
    Condition: HasParquet
    Properties:
      Name: Who read a column
      Description: Takes the qualified column name, such as HR.PUBLIC.SALARIES.SALARY. Last 30 days.
      Database: !Ref Database
      WorkGroup: !Ref WorkGroup
      QueryString: |
        SELECT actor_id, count(*) AS queries, max(event_timestamp) AS latest
        FROM events
        WHERE dt >= CAST(CAST(current_date - INTERVAL '30' DAY AS date) AS varchar)
          AND action_status = 'SUCCESS' AND contains(columns_accessed, ?)
        GROUP BY actor_id
        ORDER BY queries DESC

  Refusals:
    Type: AWS::Athena::NamedQuery
    Condition: HasParquet
    Properties:
      Name: Refusals
      Description: Who was refused what, newest first. Last 30 days.
      Database: !Ref Database
      WorkGroup: !Ref WorkGroup
      QueryString: |
        SELECT event_timestamp, actor_id, event_type, target_ids, action_status_reason, query_text
        FROM events
        WHERE dt >= CAST(CAST(current_date - INTERVAL '30' DAY AS date) AS varchar)
          AND action_status = 'UNAUTHORIZED'
        ORDER BY event_timestamp DESC

  UserActivity:
    Type: AWS::Athena::NamedQuery
    Condition: HasParquet
    Properties:
      Name: One user's activity
      Description: Takes the actor's id. Last 30 days.
      Database: !Ref Database
      WorkGroup: !Ref WorkGroup
      QueryString: |
        SELECT event_timestamp, event_type, action_status, target_ids, query_text
        FROM events
        WHERE dt >= CAST(CAST(current_date - INTERVAL '30' DAY AS date) AS varchar)
          AND actor_id = ?
        ORDER BY event_timestamp DESC

  SensitiveQueries:
    Type: AWS::Athena::NamedQuery
    Condition: HasParquet
    Properties:
      Name: Queries of sensitive data
      Description: By user and sensitivity. Last 30 days.
      Database: !Ref Database
      WorkGroup: !Ref WorkGroup
      QueryString: |
        SELECT actor_id, sensitivity, count(*) AS queries, sum(rows_produced) AS rows_produced
        FROM events
        WHERE dt >= CAST(CAST(current_date - INTERVAL '30' DAY AS date) AS varchar)
          AND action_status = 'SUCCESS' AND sensitivity IN ('SENSITIVE', 'HIGHLY_SENSITIVE')
        GROUP BY actor_id, sensitivity
        ORDER BY queries DESC

  BusiestObjects:
    Type: AWS::Athena::NamedQuery
    Condition: HasParquet
    Properties:
      Name: Most accessed objects
      Description: The first 100, by number of queries. Last 30 days.
      Database: !Ref Database
      WorkGroup: !Ref WorkGroup
      QueryString: |
        SELECT technology, object_name, count(*) AS queries, count(DISTINCT actor_id) AS actors
        FROM events CROSS JOIN UNNEST(objects_accessed) AS accessed (object_name)
        WHERE dt >= CAST(CAST(current_date - INTERVAL '30' DAY AS date) AS varchar)
          AND action_status = 'SUCCESS'
        GROUP BY technology, object_name
        ORDER BY queries DESC
        LIMIT 100

  AccessChanges:
    Type: AWS::Athena::NamedQuery
    Condition: HasParquet
    Properties:
      Name: Changes to policies and access
      Description: Policies, permissions, groups, attributes and subscriptions, newest first. Last 30 days.
      Database: !Ref Database
      WorkGroup: !Ref WorkGroup
      QueryString: |
        SELECT event_timestamp, event_type, actor_id, target_ids, related_resources
        FROM events
        WHERE dt >= CAST(CAST(current_date - INTERVAL '30' DAY AS date) AS varchar)
          AND (event_type LIKE '%Policy%' OR event_type LIKE '%Permission%'
            OR event_type LIKE 'Subscription%' OR category IN ('Groups', 'Attributes'))
        ORDER BY event_timestamp DESC

Outputs:
  Database:
    Value: !Ref Database
  WorkGroup:
    Value: !Ref WorkGroup
